"""One person, from their files to their rows. The command and the Python interface both come through here."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from weeklong.errors import DamagedFileError, InputError, WeeklongError
from weeklong.ingest.subject import Receipt, SubjectTask
from weeklong.measures.actipass import actipass_rows
from weeklong.measures.diary import Entry
from weeklong.measures.edits import Edit
from weeklong.measures.epochs import epochs_of
from weeklong.measures.rules import Rules
from weeklong.measures.sensitivity import under_other_rules
from weeklong.measures.settled import Settled, settle
from weeklong.measures.tables import Measures, tabulate
from weeklong.measures.typed_cells import naive
from weeklong.prediction.folder import ResultFolder, file_stem
from weeklong.prediction.person_page import person_page
from weeklong.prediction.predictor import Predictor
from weeklong.prediction.reference_nights import NAME as NIGHT_SCORES
from weeklong.prediction.reference_nights import Night, scored
from weeklong.prediction.timeline import Options, Timeline, timeline_parts
from weeklong.recordings.ids import spelling, without_visit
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
    visit: str = ""
    edits: Sequence[Edit] = ()
    reference_nights: Sequence[Night] = ()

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
    model_name: str = ""
    epoch_s: int | None = None
    actipass_batch: str = ""
    """The time of the run, if ActiPASS's tables are wanted."""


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
    visit: str = ""
    is_stray_file: bool = False
    """Whether it is a file that was passed over, and no person."""
    analysis: dict[str, Any] = field(default_factory=dict)
    other_rules: dict[str, NDArray[np.float64] | None] = field(default_factory=dict)
    epochs: pa.Table | None = None
    formats: Sequence[str] = ()
    recorded_rate_hz: float | None = None

    @property
    def person(self) -> str:
        return without_visit(self.subject, self.visit)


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
        replace(pipeline.options, timezone=shard.timezone or person.timezone),
    )
    timeline = Timeline(pipeline.model, pipeline.data, shard, options, person.namesakes)
    timeline.store(out.timeline(stem), out.receipt(stem))
    sensors = timeline.attrs["sensors"]
    if options.embed:
        return Result(
            person.subject, "", stem, sensors, list(map(Remark.model_validate, timeline.attrs["remarks"]))
        )

    settled = settle(partial(timeline_parts, out.timeline(stem)), pipeline.rules, person.diary, person.edits)
    found = tabulate(settled)
    page = person_page(settled, found, sensors, pipeline.warnings, pipeline.model_name)
    out.page(stem).write_bytes(page.encode(errors="backslashreplace"))
    return Result(
        person.subject,
        stem=stem,
        sensors=sensors,
        remarks=found.remarks,
        means=found.means,
        rows=_all_rows(pipeline, person, settled, found),
        analysis=found.analysis,
        other_rules=under_other_rules(settled, found.days),
        epochs=epochs_of(settled, pipeline.epoch_s) if pipeline.epoch_s else None,
        formats=shard.formats,
        recorded_rate_hz=shard.recorded_rate_hz,
    )


def _all_rows(
    pipeline: Pipeline, person: Person, settled: Settled, found: Measures
) -> dict[str, list[dict[str, Any]]]:
    tables = {
        "days.csv": found.classes,
        "measures.csv": found.days,
        "nights.csv": found.nights,
        "domains.csv": found.domains,
        "domain_means.csv": found.domain_means,
        "hours.csv": found.hours,
        "naps.csv": found.naps,
    }
    rows = {name: _rows(table) for name, table in tables.items()}
    if pipeline.actipass_batch:
        rows |= actipass_rows(settled, person.subject, pipeline.actipass_batch)
    if person.reference_nights:
        first, last = (naive(settled.seconds.time_of(second)) for second in (0, len(settled.seconds)))
        who = {"subject": settled.subject, "visit": settled.visit}
        rows[NIGHT_SCORES] = [
            who | row for row in scored(person.reference_nights, found.nights, (first, last))
        ]
    return rows


def _rows(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Return plain rows, with None for what is missing."""
    names, cells = list(table.columns), table.to_numpy(object, copy=True)
    cells[pd.isna(cells)] = None
    return [dict(zip(names, row, strict=True)) for row in cells.tolist()]
