"""Defines the `cost` command."""

from contextlib import nullcontext
from typing import Annotated, Any

from typer import Option

from quatshade.cli import flags, output
from quatshade.reports import text
from quatshade.support import defaults


@flags.with_codegen_options
def cost(
    functions: flags.Functions = None,
    measure: Annotated[bool, Option("--measure", help="Count again now, with the installed compilers.")] = False,
    asm: Annotated[bool, Option("--asm", help="Count again now, and print the assembly.")] = False,
    time: Annotated[
        bool, Option("--time", help="Also time the code on a device or in a browser. Not for CUDA or Metal.")
    ] = False,
    backend: flags.BackendOrBrowser = "auto",
    device: flags.Device = None,
    listen: flags.Listen = None,
    wait: flags.Wait = defaults.BROWSER_WAIT_SECONDS,
    json: flags.Json = False,
    **options: Any,
) -> None:
    """Show each variant's registers, instructions and error.

    The counts come from a table that ships with quatshade, so this needs no GPU. The name 'skin' stands for the
    skinning shaders. --backend, --device, --listen and --wait go with --time.

    \b
    Examples:
      quatshade cost rotate slerp
      quatshade cost slerp --gpu nvidia --asm
      quatshade cost rotate --time
      quatshade cost skin --time --backend browser
    """
    from quatshade import costing

    progress_bar = output.progress_bar() if time else nullcontext()
    with progress_bar as progress:
        report = costing.cost(
            functions,
            measure=measure,
            asm=asm,
            time=time,
            backend=backend,
            device=device,
            listen=listen,
            wait=wait,
            progress=progress,
            **options,
        )
    if json:
        output.say_json(report.to_dict())
    else:
        output.say(text.cost_lines(report))
