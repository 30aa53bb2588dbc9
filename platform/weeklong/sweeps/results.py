"""The files that a sweep ends with."""

from collections.abc import Sequence
from typing import Any

from weeklong.errors import WeeklongError
from weeklong.evaluation.metrics import HEADLINE
from weeklong.recipes.documents import to_yaml
from weeklong.reports.csv_output import write_csv
from weeklong.reports.page import publishing
from weeklong.shards.people import Fingerprint
from weeklong.storage import Location
from weeklong.sweeps.definition import Sweep
from weeklong.sweeps.journal import log_best
from weeklong.sweeps.records import Trial
from weeklong.sweeps.report import value_text, write_sweep_report
from weeklong.tracking.buffered_run import BufferedRun


def ranked(trials: Sequence[Trial]) -> list[Trial]:
    """Best first. Finished trials come before stopped ones, whose scores are from fewer steps."""

    def rank(trial: Trial) -> tuple[int, int, float]:
        if not trial.settled:
            return 2, 0, 0
        return (
            (0, 0, -trial.macro_f1)
            if trial.status == "finished"
            else (1, -len(trial.probes), -trial.macro_f1)
        )

    return sorted(trials, key=rank)


def row(trial: Trial) -> dict[str, Any]:
    """Of `trials.csv`."""
    last = trial.probes[-1] if trial.settled else None
    return {
        "trial": trial.number,
        "status": trial.status,
        **{key: value_text(value) for key, value in trial.values.items()},
        **{score: last.scores[score] if last else None for score in HEADLINE},
        "steps": last.steps if last else None,
        "work_s": round(sum(probe.work_s for probe in trial.probes), 2) if last else None,
        "overhead_s": round(sum(probe.overhead_s for probe in trial.probes), 2) if last else None,
        "new_actor": any(probe.new_actor for probe in trial.probes) if last else None,
        "error": trial.error,
    }


def write_results(
    sweep: Sweep,
    trials: Sequence[Trial],
    described: dict[str, Any],
    chosen_on: Sequence[Fingerprint],
    out: Location,
    record: BufferedRun,
) -> Trial:
    """Write `trials.csv`, `best.yaml` and `report.html`, and give the best trial."""
    order = ranked(trials)
    best, rows = order[0], [row(trial) for trial in order]
    write_csv(out / "trials.csv", rows, list(rows[0]))
    if best.status != "finished":
        failure = next((trial.error for trial in order if trial.error), "")
        raise WeeklongError(f"No trial finished; see {out / 'trials.csv'}. The first failure: {failure}")
    # The recipe travels with each model that is made from it, so it names neither the data nor a subject.
    recipe = sweep.recipe(best.values).model_dump(mode="json", exclude={"name", "chosen_on"})
    recipe["description"] = f"Trial {best.number} of the sweep {sweep.name}"
    people = [one.model_dump(mode="json") for one in (*sweep.base.chosen_on, *chosen_on)]
    (out / "best.yaml").write_bytes(to_yaml(recipe | {"chosen_on": people}).encode())
    with publishing(out, record) as folder:
        write_sweep_report(order, rows, described, to_yaml(recipe), folder)
        for file in ("trials.csv", "best.yaml"):
            (folder / file).write_bytes((out / file).read_bytes())
    log_best(record, best)
    return best
