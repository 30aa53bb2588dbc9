"""The study's tables, which are everyone's rows in order, and `dictionary.csv`, which explains them."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

import pyarrow.parquet as pq

from weeklong.measures import actipass, epochs
from weeklong.measures.activities import activity_of, why_empty
from weeklong.measures.classes import Classes
from weeklong.measures.tables import SUBJECT, VISIT, class_mean_columns, mean_columns, table_columns
from weeklong.measures.tally import Column
from weeklong.prediction import flow, labelled_files, reference_nights, timeline
from weeklong.prediction.folder import TIMELINES
from weeklong.prediction.person import Result
from weeklong.prediction.study import Study
from weeklong.remarks import KINDS, sentences
from weeklong.reports.csv_output import csv_writer, write_csv

EPOCHS, UNMATCHED = "epochs.parquet", "unmatched.csv"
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


def csv_columns(study: Study) -> dict[str, dict[str, Column]]:
    """Return the columns of each of our own CSV tables that this study gets a row of for each person."""
    classes = Classes(study.pipeline.model.outline.label_names)
    tables = table_columns(classes)
    tables["subjects.csv"] = SUBJECT | STATUS | class_mean_columns(classes) | ORIGIN | mean_columns() | VISIT
    if not study.request.diary:
        del tables["domains.csv"], tables["domain_means.csv"]
    if study.participants:
        tables["analysis.csv"] |= {name: Column(name) for name in study.participants.columns}
        tables[UNMATCHED] = SUBJECT | {"lacks": Column("A recording, or a row among the participants.")}
    if study.request.reference_nights:
        tables[reference_nights.NAME] = SUBJECT | VISIT | reference_nights.COLUMNS
    return tables


def table_names(study: Study) -> list[str]:
    """Return the names of all the files that `study_tables` writes."""
    request, names = study.request, [*csv_columns(study), "dictionary.csv"]
    names += [*(actipass.FILES if "actipass" in request.export else ()), *([EPOCHS] if request.epoch else [])]
    return names + list(_labelled(study, names))


def _labelled(study: Study, tables: Sequence[str]) -> dict[str, str]:
    """Return each file for Stata or SPSS, with the table that it holds."""
    return {
        table + ending: f"{table}.csv"
        for kind, ending in labelled_files.ENDINGS.items()
        for table in labelled_files.TABLES
        if kind in study.request.export and f"{table}.csv" in tables
    }


@contextmanager
def study_tables(study: Study) -> Iterator[Callable[[Result], None]]:
    """Yield a function that adds one person's rows. The files appear, whole, when the block ends."""
    out, request, tables = study.pipeline.out.location, study.request, csv_columns(study)
    columns = {name: list(own) for name, own in tables.items()}
    if "actipass" in request.export:
        columns |= actipass.actipass_columns(bool(request.diary))
    labelled = _labelled(study, list(tables))
    kept: dict[str, list[tuple[Any, ...]]] = {table: [] for table in labelled.values()}
    with ExitStack() as stack:
        writers = {name: stack.enter_context(csv_writer(out / name, own)) for name, own in columns.items()}
        if request.epoch:
            stream = stack.enter_context((out / EPOCHS).create())
            parquet = stack.enter_context(
                pq.ParquetWriter(stream, epochs.SCHEMA, compression="zstd", write_statistics=["subject"])
            )
        if study.participants:
            writers[UNMATCHED](
                {"subject": one, "lacks": "a recording"} for one in study.participants.unrecorded
            )

        def add(result: Result) -> None:
            rows = result.rows | _person_rows(study, result)
            for name, write in writers.items():
                write(rows.get(name, []))
            for name, own in kept.items():
                own += [tuple(map(row.get, columns[name])) for row in rows.get(name, [])]
            if result.epochs is not None:
                parquet.write_table(result.epochs)

        yield add
    for name, table in labelled.items():
        labelled_files.write_labelled(out / name, kept[table], tables[table])
    tables |= {flow.NAME: flow.COLUMNS, f"{TIMELINES}/*.parquet": SUBJECT | timeline.COLUMNS}
    tables |= {EPOCHS: SUBJECT | VISIT | epochs.COLUMNS} if request.epoch else {}
    lines = list(_dictionary(tables, study.pipeline.model.outline.label_names))
    write_csv(out / "dictionary.csv", lines, list(lines[0]))


def _person_rows(study: Study, result: Result) -> dict[str, list[dict[str, Any]]]:
    """Return the rows of the tables that have one for each recording, also for one that was skipped."""
    who = {"subject": result.person, "visit": result.visit}
    if result.reason:
        subject = who | {"status": "skipped", "reason": result.reason}
        analysis = who | {"valid_person": False, "not_valid_because": "could not be read or classified"}
    else:
        subject = result.means | who | {"status": "ok", "file": f"{TIMELINES}/{result.stem}.parquet"}
        subject |= {"model": study.model_uri, "sensors": " and ".join(result.sensors)}
        subject, analysis = (
            subject | {f"{kind}s": sentences(result.remarks, kind) for kind in KINDS},
            result.analysis,
        )
    if result.is_stray_file:
        return {"subjects.csv": [subject]}
    own = study.participants.of(result.person, result.visit) if study.participants else {}
    unmatched = [who | {"lacks": "a row among the participants"}] if own is None else []
    return {"subjects.csv": [subject], "analysis.csv": [analysis | (own or {})], UNMATCHED: unmatched}


def _dictionary(tables: dict[str, dict[str, Column]], labels: Sequence[str]) -> Iterator[dict[str, str]]:
    empty = why_empty(set(map(activity_of, labels)), has_thigh=True)
    for file, columns in tables.items():
        for name, column in columns.items():
            line = {"file": file, "column": name, "meaning": column.meaning, "unit": column.unit}
            yield line | {"actipass": column.actipass, "empty_because": empty.get(column.needs, "")}
