"""Score students beside their twins and teachers on unseen people, through `weeklong evaluate`.

It keeps each row as it finishes. Run again, it goes on from the folds that are finished in the workspace.
"""

import argparse
import json
import shlex
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from weeklong.cli.main import app
from weeklong.compute.session import ray_session
from weeklong.evaluation.compare import paired
from weeklong.evaluation.metrics import summarise
from weeklong.evaluation.run import read_evaluation
from weeklong.storage import Location
from weeklong.workspace import Workspace

from benchmarks.accuracy.write_student_scores import PAGE, SCORES, page

SEEDS = 3
HARTH, BOTH = "--labelled DATA/harth-part", "--labelled DATA/harth-part --labelled DATA/har70plus"
HAR70, SENS = "--data DATA/har70plus", "--data DATA/sens-free-living"
TEACHER, TWIN, STUDENT = (f"--recipe {name}" for name in ("free-living-built-in", "student-twin", "student"))
TINY = "--set classifier.train.steps=3 --set classifier.train.extra_steps=0"


@dataclass(frozen=True)
class Row:
    """A student, and the baseline that it is paired with. Each is given as the flags of `weeklong evaluate`."""

    tested: str
    labels: str
    baseline: str
    student: str | None
    """None for a student with no labels, of the baseline as its --teacher."""


ROWS = {
    "new device": Row(SENS, BOTH, TEACHER, STUDENT),
    "new device, no labels": Row(SENS, BOTH, TEACHER, None),
    "HAR70+": Row(HAR70, HARTH, TWIN, f"{STUDENT} --unlabelled DATA/sens-free-living"),
    "SENS": Row(SENS, HARTH, TWIN, f"{STUDENT} --unlabelled DATA/har70plus"),
    "HAR70+, no labels": Row(HAR70, HARTH, TEACHER, None),
    **{
        f"{hours} hours": Row(SENS, BOTH, TEACHER, f"{STUDENT} --set pretrain.select.hours={hours}")
        for hours in (1, 8)
    },
}


def gather_data(source: Path, folder: Path) -> None:
    """Link the data sets, and copy SENS with the labels of free living alone, which are those that the card scores."""
    (folder / "sens-free-living").mkdir(parents=True, exist_ok=True)
    for name in ("harth-part", "har70plus"):
        if not (folder / name).exists():
            (folder / name).symlink_to(source.absolute() / name)
    for file in sorted((source / "sens-thigh").glob("*.parquet")):
        if not (copy := folder / "sens-free-living" / file.name).exists():
            table = pd.read_parquet(file)
            if "label" in table:
                table["label"] = table["label"].where(table["condition"] == "free-living")
            table.to_parquet(copy)


class Runner:
    def __init__(self, workspace: Workspace, data: Path, tiny: bool) -> None:
        self._results, self._data, self._tiny = workspace.results / "students", data, tiny
        self._seeds = 1 if tiny else SEEDS

    def evaluate(self, flags: str) -> tuple[dict[str, Any], pa.Table]:
        if self._tiny:
            flags += f" {TINY}" + " --set pretrain.train.steps=3" * (
                "--teacher" in flags or f"{STUDENT} " in f"{flags} "
            )
        name = "".join(
            letter if letter.isalnum() else "-" for letter in flags.replace("DATA/", "").replace("--", "")
        )
        out = self._results / name[:200]
        arguments = [word.replace("DATA/", f"{self._data}/") for word in shlex.split(flags)]
        if app(["evaluate", *arguments, "--protocol", "kfold:2", "--out", str(out)], standalone_mode=False):
            raise SystemExit("Some recordings were skipped.")
        return read_evaluation(Location.of(out))

    def without_labels(self, row: Row) -> tuple[dict[str, Any], pa.Table]:
        """Each seed has its own teacher, which is that seed's baseline."""
        each = []
        for seed in range(self._seeds):
            registering = f"{row.tested} {row.labels} {row.baseline} --seed {seed} --register teacher"
            teacher = self.evaluate(registering)[0]["registered"]
            each.append(self.evaluate(f"{row.tested} --teacher {teacher} --seed {seed}"))
        warnings = list(dict.fromkeys(text for metrics, _ in each for text in metrics["warnings"]))
        predictions = pa.concat_tables(table for _, table in each)
        return each[0][0] | summarise(predictions) | {"warnings": warnings}, predictions

    def measure(self, row: Row) -> dict[str, Any]:
        shared = f"{row.tested} {row.labels} --seeds {self._seeds}"
        baseline = self.evaluate(f"{shared} {row.baseline}")
        student = self.evaluate(f"{shared} {row.student}") if row.student else self.without_labels(row)
        # The settings were chosen on the first fold's test people.
        others = [(metrics, table.filter(pc.field("fold") == 1)) for metrics, table in (baseline, student)]
        lead, lead_of_others = (
            paired(["baseline", "student"], pair)["runs"][1] for pair in ([baseline, student], others)
        )
        return {
            "flags": vars(row),
            "baseline": _kept(baseline[0]),
            "student": _kept(student[0]),
            "lead_interval": lead["difference_intervals"] and lead["difference_intervals"]["macro_f1"],
            "lead_by_class": lead["difference_by_class"],
            "lead_in_second_fold": lead_of_others["difference"]["macro_f1"],
            "drifted": [text for text in student[0]["warnings"] if "has drifted" in text],
        }


def _kept(metrics: dict[str, Any]) -> dict[str, Any]:
    return {
        "macro_f1": metrics["macro_f1"],
        "mean_average_precision": metrics["mean_average_precision"],
        "by_seed": [scores["macro_f1"] for scores in metrics["by_seed"].values()],
        "class_f1": {name: metrics["classes"][name]["f1"] for name in metrics["scored_classes"]},
    }


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder with harth-part, har70plus and sens-thigh")
    parser.add_argument("rows", nargs="*", help="default: those that have no result")
    parser.add_argument("--tiny", action="store_true", help="only to see that it runs")
    options, workspace = parser.parse_args(arguments), Workspace.open()
    gather_data(options.data, data := workspace.datasets / "students")
    stored = json.loads(SCORES.read_text()) if SCORES.exists() else {}
    with ray_session(workspace):
        for name in options.rows or [name for name in ROWS if name not in stored]:
            measured = Runner(workspace, data, options.tiny).measure(ROWS[name])
            stored[name] = json.loads(json.dumps(measured), parse_float=lambda text: round(float(text), 4))
            print(json.dumps({name: stored[name]}), flush=True)
            if not options.tiny:
                SCORES.write_text(json.dumps(stored, indent=1) + "\n")
    if not options.tiny:
        PAGE.write_text(page())


if __name__ == "__main__":
    main()
