"""One person, from their files to their rows. The command and the Python interface both come through here."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from weeklong.errors import DamagedFileError, InputError, WeeklongError
from weeklong.ingest.subject import Receipt, SubjectTask
from weeklong.measures.diary import Entry
from weeklong.measures.rules import Rules
from weeklong.measures.settled import settle
from weeklong.measures.tables import tabulate
from weeklong.prediction.folder import ResultFolder, file_stem
from weeklong.prediction.person_page import person_page
from weeklong.prediction.predictor import Predictor
from weeklong.prediction.timeline import Options, Timeline, read_timeline
from weeklong.recordings.ids import spelling
from weeklong.remarks import Remark
from weeklong.shards.manifest import Shard
from weeklong.shards.reader import ShardSet


@dataclass(frozen=True)
class Person:
    """One visit of one person. All that may differ from person to person is here."""

    subject: str
    files: SubjectTask | Shard
    """The task that ingests their raw files, or the shard that they have already."""
    timezone: str | None = None
    diary: Sequence[Entry] | None = None
    """None if the study has no diary."""
    namesakes: tuple[str, ...] = ()
    """The study's other subjects whose IDs look like this one's."""

    @property
    def stem(self) -> str:
        """The name of their files among the results. Some disks ignore case."""
        return file_stem(self.subject, ambiguous=spelling(self.subject) in map(spelling, self.namesakes))

    @property
    def size(self) -> int:
        return self.files.samples * len(self.files.mean) if isinstance(self.files, Shard) else self.files.size


@dataclass(frozen=True)
class Pipeline:
    """All that is the same for everyone."""

    model: Predictor
    data: ShardSet
    """Says where the shards are and what they hold. It lists none, so it is small."""
    options: Options
    out: ResultFolder
    rules: Rules = field(default_factory=Rules)
    warnings: Sequence[str] = ()
    """Those that concern the whole study. Each person's page repeats them."""


@dataclass(frozen=True)
class Result:
    subject: str
    reason: str = ""
    """Why the person was skipped. The rest is then empty."""
    stem: str = ""
    sensors: Sequence[str] = ()
    remarks: Sequence[Remark] = ()
    means: dict[str, Any] = field(default_factory=dict)
    rows: dict[str, list[dict[str, Any]]] = field(default_factory=dict)
    """By the name of their table's file."""
    receipt: Receipt | None = None
    """Of the ingest, if raw files were given."""
    damaged: bool = False
    """Whether the reason is a damaged shard."""


def process(pipeline: Pipeline, person: Person) -> Result:
    """Bring a person's shard, time line and page up to date, and return their rows."""
    if isinstance(person.files, Shard):
        return _from_shard(pipeline, person, person.files)
    result = _from_receipt(pipeline, person, person.files.run())
    if result.damaged:
        result = _from_receipt(pipeline, person, person.files.run(again=True))
    return result


def _from_receipt(pipeline: Pipeline, person: Person, receipt: Receipt) -> Result:
    if receipt.shard is None:
        return Result(person.subject, receipt.reason, receipt=receipt)
    return replace(_from_shard(pipeline, person, receipt.shard), receipt=receipt)


def _from_shard(pipeline: Pipeline, person: Person, shard: Shard) -> Result:
    try:
        return _classify_and_measure(pipeline, person, shard)
    except InputError as error:
        return Result(person.subject, str(error), damaged=isinstance(error, DamagedFileError))
    except OSError as error:
        raise WeeklongError(
            f"Cannot write the results of {person.subject}: {error}. Mend that and run again to go on."
        ) from error


def _classify_and_measure(pipeline: Pipeline, person: Person, shard: Shard) -> Result:
    out, stem, options = (
        pipeline.out,
        person.stem,
        replace(pipeline.options, timezone=person.timezone or shard.timezone),
    )
    timeline = Timeline(pipeline.model, pipeline.data, shard, options, person.namesakes)
    timeline.store(out.timeline(stem), out.receipt(stem))
    sensors = timeline.attrs["sensors"]
    if options.embed:
        return Result(
            person.subject, "", stem, sensors, list(map(Remark.model_validate, timeline.attrs["remarks"]))
        )

    settled = settle(read_timeline(out.timeline(stem), compact=True), pipeline.rules, person.diary)
    found = tabulate(settled)
    page = person_page(settled, found, sensors, pipeline.warnings)
    out.page(stem).write_bytes(page.encode(errors="backslashreplace"))
    tables = {
        "days.csv": found.classes,
        "measures.csv": found.days,
        "nights.csv": found.nights,
        "domains.csv": found.domains,
    }
    rows = {name: _rows(table) for name, table in tables.items()}
    return Result(person.subject, "", stem, sensors, found.remarks, found.means, rows)


def _rows(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Return plain rows, with None for what is missing."""
    names, cells = list(table.columns), table.to_numpy(object, copy=True)
    cells[pd.isna(cells)] = None
    return [dict(zip(names, row, strict=True)) for row in cells.tolist()]
