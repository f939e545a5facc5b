"""Runs the quatshade command, and turns its errors into messages and exit statuses.

Start at `commands`; `check` and `skin` have a module each. A subcommand imports the code that does its work only
when it runs, so that `generate` starts quickly.
"""

import gc
import io
import os
import sys
import warnings
from collections.abc import Callable, Sequence
from typing import Annotated, Any

import typer

from quatshade import __version__
from quatshade.cli import check, commands, flags, output, skin
from quatshade.errors import InputError, QuatshadeError

# Click's UsageError. Some releases of Typer have their own copy of Click, so it cannot be imported by name.
_UsageError: Any = typer.BadParameter.__base__

# A shell reports a process that a signal has ended as 128 plus the signal's number.
_STATUS_INTERRUPTED = 130
_STATUS_BROKEN_PIPE = 141

_COMMANDS: dict[str, Callable[..., None]] = {
    "list": commands.list_functions,
    "generate": commands.generate,
    "validate": commands.validate,
    "cost": commands.cost,
    "check": check.check,
    "skin": skin.skin,
    "doctor": commands.doctor,
}


def _top_level(
    context: typer.Context, version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False
) -> None:
    """Generate quaternion shader functions, and test them and your own against NumPy.

    Run 'quatshade COMMAND --help' for a command's options and examples.
    """
    if version:
        print(f"quatshade {__version__}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        print(context.get_help())
        raise typer.Exit


def _application(first_word: str) -> typer.Typer:
    """Build the Typer application. If the first word names a command, the others are left out to save time."""
    app = typer.Typer(
        callback=_top_level,
        invoke_without_command=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
        epilog="Exit status: 0 passed, 1 a check failed, 2 bad usage or input, 3 a device or tool is missing.",
    )
    names = [first_word] if first_word in _COMMANDS else list(_COMMANDS)
    for name in names:
        app.command(name, cls=flags.CommandWithGroupedHelp)(_COMMANDS[name])
    return app


def _run_and_report_errors(arguments: list[str]) -> int:
    try:
        application = _application(first_word=arguments[0] if arguments else "")
        status = application(arguments, prog_name="quatshade", standalone_mode=False)
        sys.stdout.flush()  # a write that fails must do so now, while its error can still be reported
        return int(status or 0)
    except _UsageError as error:
        command = error.ctx.command_path if error.ctx else "quatshade"
        output.complain(f"error: {error.format_message().rstrip('.')}; see '{command} --help'")
        return InputError.status
    except QuatshadeError as error:
        message = str(error)
        if isinstance(error, InputError):  # it takes one line, even if it quotes an argument that has several
            message = message.replace("\n", "\\n")
        output.complain(f"error: {message}")
        return error.status
    except MemoryError:
        output.complain("error: out of memory; use a smaller input")
        return InputError.status
    except (KeyboardInterrupt, typer.Abort):
        return _STATUS_INTERRUPTED
    except OSError as error:  # every file but standard output is read and written with a handler of its own
        # Python flushes standard output once more as it exits, which would fail again and print a traceback.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            return _STATUS_BROKEN_PIPE
        output.complain(f"error: {error}")
        return InputError.status


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    """Print a warning without the Python file and line that raised it."""
    output.complain(f"warning: {message}")


def run(arguments: Sequence[str]) -> int:
    """Run one command line, and return its exit status."""
    with warnings.catch_warnings():
        warnings.simplefilter("default", UserWarning)
        warnings.showwarning = _show_warning
        return _run_and_report_errors(list(arguments))


def main() -> int:
    """Run this process's command line. The installed `quatshade` script calls this."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # the console's encoding may lack a character of a name
    gc.freeze()  # the garbage collector then skips all that the imports made, both now and at exit
    return run(sys.argv[1:])
