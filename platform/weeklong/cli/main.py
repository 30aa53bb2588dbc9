"""The `weeklong` command, and the entry of the scripts in `jobs/`."""

import signal
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from weeklong.cli import (
    check,
    demo,
    download,
    evaluate,
    ingest,
    inspect,
    learn_mounting,
    predict,
    pretrain,
    recipes,
    simulate,
    sweep,
    ui,
)
from weeklong.errors import WeeklongError
from weeklong.version import VERSION

app = typer.Typer(
    help="Self-supervised activity recognition from body-worn accelerometers.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for command in (
    demo.demo,
    simulate.simulate,
    download.download,
    inspect.inspect,
    ingest.ingest,
    check.check,
    pretrain.pretrain,
    learn_mounting.learn_mounting,
    evaluate.evaluate,
    evaluate.curve,
    evaluate.compare,
    sweep.sweep,
    predict.predict,
    predict.embed,
    predict.export,
    recipes.recipes,
    ui.ui,
):
    app.command()(command)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"weeklong {VERSION}")
        raise typer.Exit


@app.callback()
def _before_any_command(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the release.")
    ] = False,
) -> None:
    pass


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command and exit with 0 (done), 1 (failed), 2 (bad input), 3 (recordings skipped) or 130 (Ctrl-C)."""
    try:
        app(args=arguments, prog_name="weeklong")
    except (WeeklongError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(getattr(error, "exit_status", 1))
    except SystemExit as stop:
        if stop.code == 128 + signal.SIGINT:  # what Typer makes of Ctrl-C
            print("Interrupted. The same command goes on from what was saved.", file=sys.stderr)
        raise
