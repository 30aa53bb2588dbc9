"""The `weeklong` command, and the entry of the scripts in `jobs/`."""

import io
import sys
from collections.abc import Sequence
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from weeklong.cli import (
    check,
    check_plugin,
    cluster,
    demo,
    download,
    evaluate,
    import_selfpab,
    ingest,
    inspect,
    learn_mounting,
    predict,
    pretrain,
    recipes,
    share,
    simulate,
    sweep,
    ui,
)
from weeklong.errors import WeeklongError, needing_full_install
from weeklong.progress import note
from weeklong.runtime import stopping
from weeklong.uris import without_secrets
from weeklong.version import VERSION


class _Commands(TyperGroup):
    """Says what Typer would pass over in silence, and keeps keys out of what it does say."""

    def invoke(self, ctx: Any) -> Any:
        note.cache_clear()
        try:
            with stopping.sigterm_as_ctrl_c(), needing_full_install():
                return super().invoke(ctx)
        except KeyboardInterrupt as stop:
            print(str(stop) or "Stopped. The same command goes on from what was saved.", file=sys.stderr)
            sys.exit(stopping.exit_status())
        except Exception as error:
            if hasattr(error, "message"):  # a usage error, which may repeat an argument
                error.message = without_secrets(str(error.message))
            raise


app = typer.Typer(
    cls=_Commands,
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
    import_selfpab.import_selfpab,
    learn_mounting.learn_mounting,
    evaluate.evaluate,
    evaluate.curve,
    evaluate.compare,
    sweep.sweep,
    predict.predict,
    predict.embed,
    predict.export,
    recipes.recipes,
    check_plugin.check_plugin,
    ui.ui,
    share.share,
):
    app.command()(command)
app.add_typer(cluster.app, name="cluster")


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
    """Run a command. Exit with 0 (done), 1 (failed), 2 (bad input), 3 (recordings skipped), 130 or 143 (stopped)."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # its encoding may lack a letter of a label or an ID
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(args=arguments, prog_name="weeklong")
    except (WeeklongError, OSError) as error:
        print(without_secrets(f"Error: {error}"), file=sys.stderr)
        sys.exit(getattr(error, "exit_status", 1))
