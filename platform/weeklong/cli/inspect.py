"""`weeklong inspect`"""

import json
from dataclasses import asdict
from typing import Annotated

import typer

from weeklong.cli.read_options import Columns, DateOrder, Encoding, Rate, Unit, read_settings
from weeklong.errors import EXIT_SKIPPED, InputError


def inspect(
    file: Annotated[str, typer.Argument(help="A recording, or a folder of them.", show_default=False)],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON; for a folder, by subject.")] = False,
    rate: Rate = None,
    columns: Columns = None,
    unit: Unit = None,
    date_order: DateOrder = None,
    encoding: Encoding = None,
) -> None:
    """Show what is in a recording, as it was recorded."""
    from weeklong.ingest.discovery import discover
    from weeklong.recordings import pairs
    from weeklong.recordings.recording import ReadSettings
    from weeklong.recordings.summary import summarise
    from weeklong.settings import parse_flags
    from weeklong.storage import Location

    settings = parse_flags(ReadSettings, read_settings(rate, columns, unit, date_order, encoding))
    where = Location.of(file)
    cohort = discover(where)
    one_file = cohort.folder != where
    found: dict[str, dict[str, object]] = {}
    sources = cohort.sources
    if one_file and file.lower().endswith(".cwa") and isinstance(sources[0], pairs.UnpairedSource):
        sources = [pairs.alone(where)]
    for source in sources:
        try:
            with source.open(settings) as recording:
                found[source.subject] = asdict(summarise(recording))
        except InputError as error:
            if one_file:
                raise
            found[source.subject] = {"error": str(error)}
    if as_json:
        print(json.dumps(found[sources[0].subject] if one_file else found, indent=1))
    else:
        for subject, facts in found.items():
            print(subject + (" (simulated)" if cohort.simulated else ""))
            for name, value in facts.items():
                print(f"  {name:<11}{_in_words(value)}")
    if any("error" in facts for facts in found.values()):
        raise typer.Exit(EXIT_SKIPPED)


def _in_words(value: object) -> str:
    if isinstance(value, dict):
        value = [f"{name} {count}" for name, count in value.items()]
    return ", ".join(map(str, value)) or "none" if isinstance(value, list) else str(value)
