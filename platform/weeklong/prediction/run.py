"""A prediction as the user asks for it: resumed, added up, reported and tracked."""

import tempfile
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack
from dataclasses import asdict, dataclass
from itertools import groupby
from pathlib import Path
from typing import Any

from weeklong.csv_output import csv_writer, write_csv
from weeklong.errors import InputError
from weeklong.measures import columns
from weeklong.measures.diary_file import Diary
from weeklong.measures.rules import Rules
from weeklong.outputs import Claim, Written, claim_folder, own_json, sampled
from weeklong.prediction.cohort import CohortTables
from weeklong.prediction.measuring import Measured, Measuring, Person
from weeklong.prediction.predictor import NumpyPredictor, Predictor
from weeklong.prediction.report import write_prediction_report
from weeklong.prediction.sensors import require_sensors
from weeklong.prediction.subject import SubjectTask, Summary, file_stem
from weeklong.prediction.tasks import run_tasks
from weeklong.prediction.timeline import Options
from weeklong.prediction_files import MARKER, RESULTS, SUBJECTS, SUMMARIES
from weeklong.prepare.settings import preparation_for_model
from weeklong.progress import console
from weeklong.shards.reader import ShardSet
from weeklong.storage import Location
from weeklong.tracking.waiting import can_wait, leave_run
from weeklong.workspace import Workspace

FORMAT_VERSION = 1
SKIPS_SHOWN = 20


@dataclass(frozen=True)
class Prediction:
    model: Predictor
    model_uri: str
    data: ShardSet
    options: Options
    out: Location
    skipped: Sequence[tuple[str, str]] = ()
    """Recordings that did not get as far as shards, with the reasons."""
    here: bool = False
    """Whether it runs in this process, without Ray."""

    @property
    def warnings(self) -> list[str]:
        card, manifest, warnings = self.model.outline, self.data.manifest, []
        if manifest.simulated:
            warnings.append("The recordings are simulated.")
        elif card.simulated:
            warnings.append(
                "The model was trained on simulated data: do not trust what it says about real people."
            )
        own = preparation_for_model(manifest, card.input.channels)
        if "reorient" not in card.input.preparation:  # each subject for whom that matters has a doubt
            own.pop("reorient", None)
        if own != card.input.preparation:
            changes = (
                f"{key} is {own.get(key, 'the default')}, not {card.input.preparation.get(key, 'the default')}"
                for key in sorted(own | card.input.preparation)
                if own.get(key) != card.input.preparation.get(key)
            )
            warnings.append(
                f"These recordings were not prepared as the model's training data was: {'; '.join(changes)}. "
                "Raw files, with no such flag, are prepared alike."
            )
        return [*warnings, *card.assumptions]

    def run(self, workspace: Workspace) -> tuple[list[SubjectTask], int]:
        """Bring each subject's Parquet file up to date, within a `claim`.

        Returns the tasks, and how many recordings were skipped.
        """
        require_sensors(self.model.outline, self.data)
        marker = {"format_version": FORMAT_VERSION, "model": self.model_uri} | asdict(self.options)
        (self.out / MARKER).write_json(marker)
        for warning in self.warnings:
            console.print(f"Warning: {warning}")
        data, digest = self.data, self.model.digest
        spellings = Counter(subject.casefold() for subject in data.subjects)  # some disks ignore case
        tasks = [
            SubjectTask(
                ShardSet(data.location, data.manifest.model_copy(update={"shards": [shard]})),
                self.out,
                file_stem(shard.subject, ambiguous=spellings[shard.subject.casefold()] > 1),
                self.options,
                digest,
            )
            for shard in data.shards
        ]
        if pending := [task for task in tasks if task.summary() is None]:
            run_tasks(workspace, pending, self.model, self.here)
        for folder in (self.out / SUBJECTS, self.out / SUMMARIES):
            folder.remove_partials()
        failed = [
            (summary.subject, summary.reason) for summary in summaries(tasks, workspace) if summary.reason
        ]
        if len(failed) == len(tasks):
            raise InputError(f"No recording could be used. The first, {failed[0][0]}: {failed[0][1]}")
        for subject, reason in failed[:SKIPS_SHOWN]:
            console.print(f"Skipped {subject}: {reason}")
        return tasks, len(failed) + len(self.skipped)

    def claim(self, names: Collection[str] = ()) -> AbstractContextManager[Claim]:
        """Refuse a folder in which the subjects' files, or these further ones, would replace something else."""
        command, own = "embed" if self.options.embed else "predict", [MARKER, SUBJECTS, SUMMARIES, *names]
        return claim_folder(self.out, command, own, self._unrecorded, self.data.study_files)

    def _unrecorded(self, out: Location) -> Written | None:
        marker = own_json(out / MARKER, "embed")
        if marker is None or marker["embed"] != self.options.embed:
            return None
        summaries = (
            own_json(out / SUMMARIES / name, "subject") for name in sampled((out / SUMMARIES).names())
        )
        subjects = [summary["subject"] for summary in summaries if summary]
        return Written(files=dict.fromkeys([MARKER, *RESULTS]), subjects=dict.fromkeys(subjects))


def summaries(tasks: Sequence[SubjectTask], workspace: Workspace) -> Iterator[Summary]:
    """Read anew at each pass, so that the cohort's days are never all in memory."""
    died = f"Its worker died or failed. Run again to retry; the logs are in {workspace.logs}."
    return (task.summary() or Summary(subject=task.subject, key="", reason=died) for task in tasks)


def predict(
    workspace: Workspace, prediction: Prediction, rules: Rules | None = None, diary: Diary | None = None
) -> dict[str, Any]:
    """Write the time lines, the cohort's tables and the pages, and give the cohort's counts and means."""
    with prediction.claim(RESULTS if diary else RESULTS - {"domains.csv"}) as claim:
        totals = _predict(workspace, prediction, rules or Rules(), diary)
        if not diary and "domains.csv" in claim.own:
            (prediction.out / "domains.csv").remove()
    return totals


def _predict(
    workspace: Workspace, prediction: Prediction, rules: Rules, diary: Diary | None
) -> dict[str, Any]:
    out, data = prediction.out, prediction.data
    entries, unknown = diary.match([*data.subjects, *dict(prediction.skipped)]) if diary else ({}, [])
    more = [f"{len(unknown) - SKIPS_SHOWN:,} more IDs of the diary are not used."] * (
        len(unknown) > SKIPS_SHOWN
    )
    for warning in (unknown := unknown[:SKIPS_SHOWN] + more):
        console.print(f"Warning: {warning}")
    tasks, skipped = prediction.run(workspace)
    tables = CohortTables(prediction.model.outline.label_names, rules.valid_hours, prediction.model_uri)

    def everyone() -> Iterator[Person]:
        for task, summary in zip(tasks, summaries(tasks, workspace), strict=True):
            yield Person(summary, task.stem, entries.get(task.subject, []) if diary else None)
        yield from (
            Person(Summary(subject=subject, key="", reason=reason)) for subject, reason in prediction.skipped
        )

    measured = Measuring(out, tables, rules, prediction.warnings).of_all(everyone(), len(tasks))
    settings = {"model": prediction.model_uri, "diary": diary and diary.name} | rules.model_dump()
    settings |= asdict(prediction.options)
    described = settings | {"data": data.manifest.dataset, "warnings": prediction.warnings + unknown}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        totals = write_prediction_report(
            _written(out, tables, measured, bool(diary)), tables, described, folder
        )
        (out / "report.html").write_bytes((folder / "report.html").read_bytes())
        counts = {key: totals[key] for key in ("subjects", "skipped", "days", "valid_days")}
        _track(workspace, prediction, settings, counts, folder)
    return totals | {"skipped": skipped}


def _track(
    workspace: Workspace,
    prediction: Prediction,
    settings: dict[str, Any],
    counts: dict[str, float],
    folder: Path,
) -> None:
    name, data = f"prediction for {prediction.data.manifest.dataset}", prediction.data
    if isinstance(prediction.model, NumpyPredictor) and can_wait():
        leave_run(workspace, name, "predict", settings, data, counts, folder)
        return
    from weeklong.tracking.record import Record
    from weeklong.tracking.tracker import Tracker

    with Record(Tracker.unless_down(workspace)).running(name, "predict", settings, data=data) as record:
        record.log_metrics(counts)
        record.log(lambda _, run: run.log_files(folder))


def _written(
    out: Location, tables: CohortTables, people: Iterable[Measured], has_diary: bool
) -> Iterator[Measured]:
    """Passes each on once their lines are in the tables, which appear when the last has passed."""
    further = {"subjects.csv": columns.PERSON, "measures.csv": columns.MEASURES, "nights.csv": columns.NIGHTS}
    meanings = list(tables.meanings(further | ({"domains.csv": columns.DOMAINS} if has_diary else {})))
    write_csv(out / "dictionary.csv", meanings, list(meanings[0]))
    with ExitStack() as stack:
        writers = {
            file: stack.enter_context(csv_writer(out / file, [line["column"] for line in lines]))
            for file, lines in groupby(meanings, lambda line: line["file"])
            if file.endswith(".csv")
        }
        for one in people:
            own = tables.subject_row(one.summary, f"{SUBJECTS}/{one.stem}.parquet") | one.means
            rows = one.rows | {"days.csv": list(tables.day_rows(one.summary)), "subjects.csv": [own]}
            for file, write in writers.items():
                write(rows.get(file, []))
            yield one
