"""The quatshade command. Each command imports what it needs, so that `generate` starts quickly."""

import io
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Annotated, Any

import typer

from quatshade import __version__
from quatshade.cli import generating, output, proving, skin
from quatshade.errors import InputError, QuatshadeError

# Typer has its own copy of Click in some releases and not in others.
_UsageError: Any = typer.BadParameter.__base__

app = typer.Typer(
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    epilog="Exit status: 0 passed, 1 a check failed, 2 bad usage or input, 3 a device or tool is missing.",
)
app.command("list")(generating.list_functions)
for _command in (generating.generate, proving.validate, generating.cost, proving.check, skin.skin, proving.doctor):
    app.command()(_command)


@app.callback(invoke_without_command=True)
def _root(
    context: typer.Context, version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False
) -> None:
    """Register-lean quaternion shader functions, proven on a GPU against NumPy."""
    if version or context.invoked_subcommand is None:
        print(f"quatshade {__version__}" if version else context.get_help())
        raise typer.Exit


def _run(arguments: Sequence[str] | None) -> int:
    try:
        status = app(arguments, prog_name="quatshade", standalone_mode=False)
        sys.stdout.flush()
        return int(status or 0)
    except _UsageError as error:
        command = error.ctx.command_path if error.ctx else "quatshade"
        output.complain(f"error: {error.format_message()} See '{command} --help'.")
        return InputError.status
    except QuatshadeError as error:
        one_line = isinstance(error, InputError)
        output.complain("error: " + (str(error).replace("\n", "\\n") if one_line else str(error)))
        return error.status
    except MemoryError:
        output.complain("error: out of memory; use a smaller input")
        return InputError.status
    except (KeyboardInterrupt, typer.Abort):
        return 130
    except OSError as error:  # only standard output is written without a handler of its own
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            return 141
        output.complain(f"error: {error}")
        return InputError.status


def main(arguments: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.simplefilter("default", UserWarning)
        warnings.showwarning = lambda message, *_, **__: output.complain(f"warning: {message}")
        return _run(arguments)
