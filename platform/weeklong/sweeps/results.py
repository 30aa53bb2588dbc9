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
from weeklong.sweeps.folder import Trial
from weeklong.sweeps.labels import combination_labels, value_text
from weeklong.sweeps.ranking import Standing, ranked
from weeklong.sweeps.report import write_sweep_report
from weeklong.sweeps.tracking import log_best
from weeklong.tracking.buffered_run import BufferedRun


def _row(standing: Standing, label: str) -> dict[str, Any]:
    """Return a row of `trials.csv`."""
    first, rungs = standing.first, [rung for trial in standing.trials for rung in trial.rungs]
    low, high = standing.interval or (None, None)
    return {
        "trial": first.number,
        "status": first.status,
        **{key: value_text(value) for key, value in first.values.items()},
        **{score: standing.scores.get(score) for score in HEADLINE},
        "steps": first.rungs[-1].steps if first.is_scored else None,
        "work_s": round(sum(rung.work_s for rung in rungs), 2) if first.is_scored else None,
        "overhead_s": round(sum(rung.overhead_s for rung in rungs), 2) if first.is_scored else None,
        "new_actor": any(rung.new_actor for rung in first.rungs) if first.is_scored else None,
        "error": next((trial.error for trial in standing.trials if trial.error), None),
        "label": label,
        "repeats": sum(trial.is_scored for trial in standing.trials),
        "difference": standing.difference,
        "difference_low": low,
        "difference_high": high,
        "tied_with_best": None if standing.difference is None else standing.is_tied,
    }


def write_results(
    sweep: Sweep,
    trials: Sequence[Trial],
    described: dict[str, Any],
    chosen_on: Sequence[Fingerprint],
    out: Location,
    record: BufferedRun,
) -> list[Standing]:
    """Write `trials.csv`, `best.yaml` and `report.html`, and return the combinations, the best first."""
    combinations = {trial.number: trial.values for trial in trials}
    labels = dict(zip(combinations, combination_labels(list(combinations.values())), strict=True))
    standings = ranked(trials)
    best, rows = standings[0].first, [_row(one, labels[one.first.number]) for one in standings]
    write_csv(out / "trials.csv", rows, list(rows[0]))
    if best.status != "finished":
        failure = next((trial.error for trial in trials if trial.error), "")
        raise WeeklongError(f"No trial finished; see {out / 'trials.csv'}. The first failure: {failure}")

    # The recipe travels with each model that is made from it, so it names neither the data nor a subject.
    recipe = sweep.full_size_document(best.values) | {
        "description": f"Trial {best.number} of the sweep {sweep.name}"
    }
    people = [one.model_dump(mode="json") for one in (*sweep.base.chosen_on, *chosen_on)]
    (out / "best.yaml").write_bytes(to_yaml(recipe | {"chosen_on": people}).encode())
    with publishing(out, record) as folder:
        write_sweep_report(standings, rows, described, to_yaml(recipe), folder)
        for file in ("trials.csv", "best.yaml"):
            (folder / file).write_bytes((out / file).read_bytes())
    log_best(record, standings[0])
    return standings
