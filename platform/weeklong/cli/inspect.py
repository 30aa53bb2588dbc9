"""`weeklong inspect`"""

import json
import sys
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any

import typer

from weeklong.cli.read_options import (
    Clock,
    Columns,
    Counts,
    DateOrder,
    Encoding,
    IdPattern,
    Rate,
    Timezone,
    Unit,
    read_settings,
)
from weeklong.errors import EXIT_SKIPPED, InputError

if TYPE_CHECKING:
    from weeklong.ingest.preview import Preview
    from weeklong.recordings.recording import ReadSettings

FILES_SHOWN = 8


def inspect(
    file: Annotated[str, typer.Argument(help="A recording, or a folder of them.", show_default=False)],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON; for a folder, by subject.")] = False,
    quick: Annotated[bool, typer.Option("--quick", help="Read only the start of each recording.")] = False,
    rate: Rate = None,
    columns: Columns = None,
    unit: Unit = None,
    date_order: DateOrder = None,
    encoding: Encoding = None,
    counts: Counts = None,
    clock: Clock = None,
    id_pattern: IdPattern = None,
    timezone: Timezone = None,
) -> None:
    """Show how files are grouped into people, what is left out and why, and then what each recording holds."""
    from weeklong.channels import sensors
    from weeklong.ingest.discovery import discover
    from weeklong.ingest.preview import previews
    from weeklong.ingest.quality import unread
    from weeklong.ingest.settings import IngestSettings
    from weeklong.settings import parse_flags
    from weeklong.storage import Location

    reading = read_settings(rate, columns, unit, date_order, encoding, counts, clock, timezone, id_pattern)
    settings, where = parse_flags(IngestSettings, reading), Location.of(file)
    cohort, stream = discover(where, id_pattern=id_pattern), sys.stderr if as_json else sys.stdout
    one_file = any(where.path == own.path for own in cohort.sources[0].files)
    people, left_out = [], list(unread(cohort))
    for own in previews(cohort, settings):
        if one_file and own.error:
            raise InputError(own.error)
        people.append(own)
        if not as_json and (quick or not one_file):
            verdict = f"{', '.join(sensors(own.channels))} at {own.rate_hz:g} Hz"
            print(
                f"{own.source.subject}: {f'skipped: {own.error or own.lack}' if own.error or own.lack else verdict}"
            )
            print(*(f"  {role:<9}{_some(names)}" for role, names in own.files.items()), sep="\n", flush=True)
    for line in left_out:
        print(f"{line['status'].capitalize()} {line['files']}: {line['reason']}", file=stream)
    if not one_file:
        ready = sum(not (own.error or own.lack) for own in people)
        print(
            f"Subjects: {ready} to be read, {len(people) - ready} skipped; other files: {len(left_out)}\n",
            file=stream,
        )
    found = {}
    for own in people:
        found[own.source.subject] = facts = _facts(own, None if quick else settings)
        if one_file and "error" in facts:
            raise InputError(facts["error"])
        if not (as_json or quick):
            print(own.source.subject + (" (simulated)" if cohort.simulated else ""))
            print(*(f"  {name:<16}{_in_words(value)}" for name, value in facts.items()), sep="\n", flush=True)
    if as_json:
        print(json.dumps(next(iter(found.values())) if one_file else found, indent=1))
    faults = [*(line["status"] == "skipped" for line in left_out), *(own.lack for own in people)]
    if any(faults) or any("error" in facts for facts in found.values()):
        raise typer.Exit(EXIT_SKIPPED)


def _facts(own: "Preview", settings: "ReadSettings | None") -> dict[str, Any]:
    """With `settings`, from all the samples."""
    from weeklong.recordings.summary import summarise

    facts: dict[str, Any] = {"channels": own.channels, "nominal_rate_hz": own.rate_hz}
    try:
        if own.error:
            raise InputError(own.error)
        if settings:
            with own.source.read(settings) as recording:
                facts = asdict(summarise(recording))
    except InputError as error:
        facts = {"error": str(error)}
    return facts | {"files": own.files} | ({"skipped": own.lack} if own.lack else {})


def _some(names: list[str]) -> str:
    more = f" and {len(names) - FILES_SHOWN:,} more" if len(names) > FILES_SHOWN else ""
    return ", ".join(names[:FILES_SHOWN]) + more


def _in_words(value: object) -> str:
    if isinstance(value, dict):
        value = [f"{name} {_some(own) if isinstance(own, list) else own}" for name, own in value.items()]
    if not isinstance(value, list):
        return str(value)
    sentences = all(str(item).endswith(".") for item in value)
    return (" " if sentences else ", ").join(map(str, value)) or "none"
