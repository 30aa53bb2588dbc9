"""A sweep as the user asks for it: checked, resumed, shown, tracked and written out."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from weeklong.compute.session import ray_session
from weeklong.compute.shared_paths import Place, data_places, require_shared
from weeklong.errors import InputError
from weeklong.evaluation.experiment import fitting_source
from weeklong.evaluation.people import data_warnings, require_one_kind_of_label
from weeklong.evaluation.splits import LabelBudget
from weeklong.ingest.opener import DataOpener
from weeklong.ingest.resolve import require_data
from weeklong.progress import console, progress_bar
from weeklong.recipes.source_code import Digests, edited
from weeklong.remarks import listed
from weeklong.shards.people import People, fingerprints
from weeklong.storage import Location
from weeklong.sweeps.definition import Sweep
from weeklong.sweeps.journal import log_trial
from weeklong.sweeps.records import SweepFolder, Trial
from weeklong.sweeps.results import write_results
from weeklong.sweeps.search import Search, preview
from weeklong.sweeps.subjects import Split, TrialData
from weeklong.sweeps.trial import Bench
from weeklong.sweeps.tuning import run_trials
from weeklong.tracking.buffered_run import BufferedRun
from weeklong.tracking.places import store_places
from weeklong.tracking.tracker import Tracker
from weeklong.workspace import Workspace

MAX_RATES = 8


@dataclass(frozen=True)
class SweepRequest:
    """A sweep's data in the words of the command line."""

    data: str | None
    unlabelled: Sequence[str] = ()
    renames: Sequence[str] = ()
    validation: str | None = None
    test: str | None = None
    labels: str = "all"
    seed: int = 0
    reorient: bool | None = None


@dataclass(frozen=True)
class Outcome:
    folder: Location
    best: Trial
    split: Split
    skipped: int
    """Recordings that could not be read."""


def run_sweep(
    workspace: Workspace, sweep: Sweep, request: SweepRequest, out: str | None = None, workers: int = 1
) -> Outcome:
    labels = LabelBudget.parse(request.labels)
    recipes = [sweep.recipe(trial.values) for trial in preview(sweep, request.seed)]
    rates = list(dict.fromkeys(recipe.window.rate_hz for recipe in recipes))
    if len(rates) > MAX_RATES:
        raise InputError(f"The data is ingested once for each window.rate_hz. List at most {MAX_RATES}.")
    require_data([request.data, *request.unlabelled], workspace)
    with ray_session(workspace):
        options = {"reorient": request.reorient}
        openers = {rate: DataOpener(workspace, request.renames, rate, options) for rate in rates}
        opened = {rate: opener.open([request.data, *request.unlabelled]) for rate, opener in openers.items()}
        labelled, *unlabelled = opened[rates[0]]
        require_one_kind_of_label(labelled)
        people = People.among(labelled, unlabelled)
        warnings = list(data_warnings(people, opened[rates[0]]))
        if unlabelled and not any(one.pretrain or one.classifier.uses_unlabelled for one in recipes):
            warnings.append("No trial pretrains or self-trains, so --unlabelled is not used.")
        for warning in warnings:
            console.print(f"Warning: {warning}")
        split = Split.of(labelled, people, request.validation, request.test)
        identity = {
            "recipe": sweep.base.model_dump(  # a trial is never fitted to the job, so `adapt` plays no part
                mode="json", exclude={"name": True, "description": True, "pretrain": {"adapt"}}
            ),
            **sweep.settings.model_dump(mode="json", exclude={"description", "recipe", "trials"}),
            "key_order": list(sweep.settings.space),
            "fingerprints": [data.fingerprint for data in opened[rates[0]]],
            "channels": [data.manifest.channels for data in opened[rates[0]]],
            "validation_subjects": list(split.validation),
            "test_subjects": list(split.test),
            "labels": str(labels),
            "seed": request.seed,
        }
        folder = SweepFolder(workspace.output(out, "sweep", json.dumps(identity)))
        data = {rate: TrialData.of(first, others, people, split) for rate, (first, *others) in opened.items()}
        bench = Bench(sweep, data, labels, request.seed, folder)
        bench = replace(bench, windows=bench.windows_for(recipes[0]), windows_of=recipes[0])
        described = identity | {
            "name": sweep.name,
            "base": sweep.base.name,
            "data": labelled.manifest.dataset,
            "unlabelled": [one.manifest.dataset for one in data[rates[0]].unlabelled],
            "simulated": labelled.manifest.simulated,
            "training_subjects": len(split.train),
            "warnings": warnings,
        }
        tracker = Tracker.unless_down(workspace)
        require_shared(
            *data_places([one for datasets in opened.values() for one in datasets]),
            Place("the results (--out)", folder.location, written=True),
            *store_places(tracker),
        )
        source = fitting_source(*recipes)
        with folder.claim():
            best = _run_tracked(workspace, bench, identity, source, described, workers)
    return Outcome(folder.location, best, split, openers[rates[0]].skipped)


def _run_tracked(
    workspace: Workspace,
    bench: Bench,
    identity: dict[str, Any],
    source: Digests,
    described: dict[str, Any],
    workers: int,
) -> Trial:
    sweep, folder = bench.sweep, bench.folder
    heading = folder.earlier(identity)
    run_id = heading.run_id if heading else None
    if heading and (changed := edited(heading.source, source)):
        console.print(f"The source of {listed(changed)} has changed, so the trials are run again.")
        folder.forget_scores()
        run_id = None
    earlier = folder.trials()
    console.print(
        f"Set aside for testing: {', '.join(described['test_subjects'])}.\n"
        f"Trials are scored on: {', '.join(described['validation_subjects'])}."
    )
    name = f"{sweep.name} on {described['data']}"
    data = next(iter(bench.data.values())).labelled
    tags, kept_in = {"recipe": sweep.base.name}, folder.location / ".unsent.json"
    with BufferedRun(
        workspace, name, "sweep", identity, tags, data, run_id=run_id, kept_in=kept_in
    ) as record:
        moved = record.id not in (None, run_id)  # to another MLflow store
        for trial in earlier:
            if moved or not trial.run_id:
                unsent = trial.model_copy(update={"run_id": None})
                folder.write(log_trial(record, unsent) if trial.settled else unsent)
        folder.begin(identity, record.id or run_id, source)
        _search(record, bench, folder.trials(), workers)
        chosen_on = fingerprints([data.only(described["validation_subjects"])])
        return write_results(sweep, folder.trials(), described, chosen_on, folder.location, record)


def _search(record: BufferedRun, bench: Bench, earlier: Sequence[Trial], workers: int) -> None:
    search, ended = Search(bench.sweep, bench.seed, earlier), [trial for trial in earlier if trial.settled]
    if ended:
        console.print(f"Keeping {len(ended)} trial{'s' * (len(ended) > 1)} from {bench.folder.location}.")
    if not search.numbers:
        return
    with progress_bar("Trials", len(ended) + len(search.numbers), len(ended)) as bar:

        def on_end(trial: Trial) -> None:
            bench.folder.write(log_trial(record, trial))
            ended.append(trial)
            if trial.error:
                console.print(f"Warning: trial {trial.number} failed: {trial.error}")
            scores = [one.macro_f1 for one in ended if one.status == "finished"]
            bar.update(len(ended), f"best macro F1 {100 * max(scores):.1f}" if scores else "")

        run_trials(bench, search, earlier, workers, on_end)
