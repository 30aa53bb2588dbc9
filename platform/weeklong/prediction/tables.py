"""The study's CSV files, which are everyone's rows in order, and `dictionary.csv`, which explains them."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

from weeklong.measures.activities import activity_of, why_empty
from weeklong.measures.classes import Classes
from weeklong.measures.tables import SUBJECT, class_mean_columns, mean_columns, table_columns
from weeklong.measures.tally import Column
from weeklong.prediction import timeline
from weeklong.prediction.folder import TIMELINES
from weeklong.prediction.person import Result
from weeklong.remarks import KINDS, sentences
from weeklong.reports.csv_output import csv_writer, write_csv
from weeklong.storage import Location

STATUS = {
    "status": Column("ok, or skipped. One that is ok may still have doubts."),
    "reason": Column("Why the recording was skipped."),
}
ORIGIN = {
    "file": Column("The subject's time line."),
    "model": Column("The classifier. Give this as --model to get the same numbers again."),
    "sensors": Column("Those that the subject was classified from."),
    "doubts": Column("What may make this subject's numbers wrong. Empty for a clean recording."),
    "corrections": Column("Faults that were found and mended, such as a sensor put on another way."),
    "notes": Column("What was done or assumed as a matter of routine."),
}


@contextmanager
def study_tables(
    out: Location, labels: Sequence[str], model_uri: str, has_diary: bool
) -> Iterator[Callable[[Result], None]]:
    """Yield a function that adds one person's rows. The files appear, whole, when the block ends."""
    classes = Classes(labels)
    tables = table_columns(classes)
    tables["subjects.csv"] = SUBJECT | STATUS | class_mean_columns(classes) | ORIGIN | mean_columns()
    if not has_diary:
        del tables["domains.csv"]
    with ExitStack() as stack:
        writers = {
            name: stack.enter_context(csv_writer(out / name, list(own))) for name, own in tables.items()
        }

        def add(result: Result) -> None:
            rows = result.rows | {"subjects.csv": [_subject_row(result, model_uri)]}
            for name, write in writers.items():
                write(rows.get(name, []))

        yield add
    lines = list(_dictionary(tables | {f"{TIMELINES}/*.parquet": SUBJECT | timeline.COLUMNS}, labels))
    write_csv(out / "dictionary.csv", lines, list(lines[0]))


def _subject_row(result: Result, model_uri: str) -> dict[str, Any]:
    if result.reason:
        return {"subject": result.subject, "status": "skipped", "reason": result.reason}
    row = {"subject": result.subject, "status": "ok", "file": f"{TIMELINES}/{result.stem}.parquet"}
    row |= {"model": model_uri, "sensors": " and ".join(result.sensors)}
    return result.means | row | {f"{kind}s": sentences(result.remarks, kind) for kind in KINDS}


def _dictionary(tables: dict[str, dict[str, Column]], labels: Sequence[str]) -> Iterator[dict[str, str]]:
    empty = why_empty(set(map(activity_of, labels)), has_thigh=True)
    for file, columns in tables.items():
        for name, column in columns.items():
            line = {"file": file, "column": name, "meaning": column.meaning, "unit": column.unit}
            yield line | {"actipass": column.actipass, "empty_because": empty.get(column.needs, "")}
