"""Prints and writes what the commands produce. Users' text is never read as markup or as terminal codes."""

import json
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from quatshade.errors import InputError
from quatshade.reports.layout import printable
from quatshade.support import files

# A verdict starts a line in `doctor`, ends one in `validate` and `skin`, and follows a colon in `check`.
_VERDICT_PATTERNS = {
    "green": r"^ok\b|\bok$|(?<=: )correct\b",
    "yellow": r"^missing\b|ok \((baseline|exact inputs only)\)$|(?<=: )(approximate|not checked)\b",
    "bold red": r"\bFAIL$|(?<=: )(wrong|error)\b",
}
_MIN_LABEL_WIDTH = 22
_MAX_LABEL_WIDTH = 40


def _print_in_colour(text: str) -> None:
    # rich is slow to import, so only a terminal pays for it.
    from rich.console import Console
    from rich.text import Text

    styled = Text(text)
    for style, pattern in _VERDICT_PATTERNS.items():
        styled.highlight_regex(f"(?m){pattern}", style)
    Console(soft_wrap=True).print(styled)


def say(lines: Iterable[str]) -> None:
    """Print lines to standard output. On a terminal, verdicts are coloured."""
    text = printable("\n".join(lines))
    if sys.stdout.isatty():
        _print_in_colour(text)
    elif text:
        print(text)


def say_json(value: object) -> None:
    """Print a value to standard output as strict JSON."""
    print(json.dumps(value, indent=2, allow_nan=False))


def complain(message: str) -> None:
    """Print an error, a warning or a notice to standard error."""
    print(printable(message), file=sys.stderr)


def require_outputs(outputs: Iterable[str | None], inputs: Iterable[str | None] = ()) -> None:
    """Raise InputError unless each output can be written without overwriting an input or another output."""
    paths_in_use = {os.path.realpath(path) for path in inputs if path}
    for path in outputs:
        if path is None:
            continue
        files.require_writable(path)
        if os.path.realpath(path) in paths_in_use:
            raise InputError(f"{path} is also an input or another output; choose another path")
        paths_in_use.add(os.path.realpath(path))


def write(path: str, content: str | bytes) -> None:
    """Write a file in one step, and say so on standard error."""
    files.write_atomic(path, content)
    complain(f"wrote {path}")


@contextmanager
def progress_bar() -> Iterator[Callable[[str, float], None] | None]:
    """Show a progress bar on standard error, and provide a function that sets its label and its fraction.

    Provides None, and shows nothing, if standard error is not a terminal.
    """
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("starting", total=1)

        def update(label: str, fraction: float) -> None:
            padded = printable(label)[:_MAX_LABEL_WIDTH].ljust(_MIN_LABEL_WIDTH)  # so that the bar keeps still
            bar.update(task, description=escape(padded), completed=fraction)

        yield update
