"""A sweep as the user asks for it: checked, resumed, shown, tracked and written out."""

import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from itertools import count
from typing import Any

from weeklong.compute.session import ray_session
from weeklong.compute.shared_paths import Place, data_places, require_shared
from weeklong.errors import InputError
from weeklong.evaluation.experiment import fitting_source
from weeklong.evaluation.people import Seen, data_warnings, require_one_kind_of_label
from weeklong.evaluation.splits import LabelBudget
from weeklong.inference.model import Model
from weeklong.ingest.opener import DataOpener, require_axes
from weeklong.ingest.resolve import require_data
from weeklong.pretraining.setup import ingest_options
from weeklong.progress import console, progress_bar
from weeklong.recipes.source_code import Digests, edited
from weeklong.remarks import listed
from weeklong.shards.people import People, fingerprints
from weeklong.shards.reader import ShardSet
from weeklong.storage import Location
from weeklong.sweeps.definition import Sweep
from weeklong.sweeps.folder import SweepFolder, SweepState, Trial
from weeklong.sweeps.labels import combination_labels
from weeklong.sweeps.ranking import Standing, repeats_to_run
from weeklong.sweeps.results import write_results
from weeklong.sweeps.search import Search, preview
from weeklong.sweeps.subjects import Split, TrialData
from weeklong.sweeps.tracking import log_trial
from weeklong.sweeps.trial import TrialRunner
from weeklong.sweeps.tuning import run_repeats, run_search
from weeklong.tracking.buffered_run import BufferedRun
from weeklong.tracking.places import store_places
from weeklong.tracking.tracker import Tracker
from weeklong.workspace import Workspace

MAX_RATES = 8
LABELLED_AMONG = 100
"""A trial's label in MLflow tells it from so many others."""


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
    labelled: Sequence[str] = ()
    teacher: Model | None = None
    monitor: str | None = None

    @property
    def sources(self) -> list[str | None]:
        return [self.data, *self.unlabelled, *self.labelled, *([self.monitor] if self.monitor else [])]


@dataclass(frozen=True)
class Outcome:
    folder: Location
    standings: list[Standing]
    """The best comes first."""
    split: Split
    skipped: int
    """Recordings that could not be read."""


def run_sweep(
    workspace: Workspace, sweep: Sweep, request: SweepRequest, out: str | None = None, workers: int = 1
) -> Outcome:
    labels, teacher = LabelBudget.parse(request.labels), request.teacher
    recipes = [sweep.recipe(trial.values) for trial in preview(sweep, request.seed)]
    rates = list(dict.fromkeys(recipe.window.rate_hz for recipe in recipes))
    if len(rates) > MAX_RATES:
        raise InputError(f"The data is ingested once for each window.rate_hz. List at most {MAX_RATES}.")
    require_data(request.sources, workspace)
    with ray_session(workspace):
        options = ingest_options(teacher.card if teacher else None, request.reorient)
        openers = {rate: DataOpener(workspace, request.renames, rate, options) for rate in rates}
        opened = {rate: opener.open(request.sources) for rate, opener in openers.items()}
        scored, *others = datasets = opened[rates[0]]
        require_one_kind_of_label(scored)
        require_axes(options, scored)
        people = People.among(scored, others)
        split = Split.of(scored, people, request.validation, request.test)
        identity = _identity(sweep, request, datasets, split)
        folder = SweepFolder(workspace.output(out, "sweep", json.dumps(identity)))
        data = {
            rate: TrialData.of(own, len(request.unlabelled), bool(request.monitor), people, split)
            for rate, own in opened.items()
        }
        runner = TrialRunner(sweep, sweep.plugins, data, split.folds, labels, request.seed, folder, teacher)
        runner = replace(runner, windows=runner.windows_for(recipes[0]), windows_of=recipes[0])

        seen = Seen.among(split.validation, runner.experiment(recipes[0]), workspace.secret)
        warnings = [*data_warnings(people, datasets), *seen.warnings, Search(sweep, request.seed).warning]
        if request.unlabelled and not any(one.pretrain or one.classifier.uses_unlabelled for one in recipes):
            warnings.append("No trial pretrains or self-trains, so --unlabelled is not used.")
        described = identity | {
            "name": sweep.name,
            "base": sweep.base.name,
            "data": scored.manifest.dataset,
            "unlabelled": [one.manifest.dataset for one in data[rates[0]].unlabelled],
            "simulated": scored.manifest.simulated,
            "warnings": list(filter(None, warnings)),
        }
        require_shared(
            *data_places([one for own in opened.values() for one in own]),
            Place("the results (--out)", folder.location, written=True),
            *store_places(Tracker.unless_down(workspace)),
        )
        with folder.claim():
            standings = _run_tracked(
                workspace, runner, identity, fitting_source(*recipes), described, workers
            )
    return Outcome(folder.location, standings, split, openers[rates[0]].skipped)


def _identity(
    sweep: Sweep, request: SweepRequest, datasets: Sequence[ShardSet], split: Split
) -> dict[str, Any]:
    """Return all that decides the trials and their scores. It names the default folder, so its keys must stay."""
    roles = {
        "labelled": len(request.labelled),
        "teacher": request.teacher and request.teacher.weights_digest,
        "monitor": bool(request.monitor),
    }
    return {
        # A trial is never fitted to the job, so `adapt` plays no part.
        "recipe": sweep.base.model_dump(
            mode="json", exclude={"name": True, "description": True, "pretrain": {"adapt"}}
        ),
        **sweep.settings.model_dump(mode="json", exclude={"description", "recipe", "trials", "repeats"}),
        "key_order": list(sweep.settings.space),
        "fingerprints": [data.fingerprint for data in datasets],
        "channels": [data.manifest.channels for data in datasets],
        "validation_subjects": split.validation if request.validation else list(split.folds[0]),
        "test_subjects": list(split.test),
        "labels": str(LabelBudget.parse(request.labels)),
        "seed": request.seed,
    } | {key: value for key, value in roles.items() if value}


def _run_tracked(
    workspace: Workspace,
    runner: TrialRunner,
    identity: dict[str, Any],
    source: Digests,
    described: dict[str, Any],
    workers: int,
) -> list[Standing]:
    sweep, folder = runner.sweep, runner.folder
    state = folder.earlier(identity)
    run_id, runner = (state.run_id, replace(runner, folds=state.folds)) if state else (None, runner)
    has_old_scores = state is not None and state.has_old_scores
    if state and (reason := _why_outdated(state, runner, source)):
        console.print(f"{reason}, so the trials are run again.")
        folder.forget_scores()
        run_id, has_old_scores = None, False
    described["folds"] = folds = [list(fold) for fold in runner.folds[: sweep.settings.repeats]]
    if len(runner.folds) == 1:
        described["warnings"].append(
            "There is one fold of validation people, so the intervals cover seeds alone."
        )
    if has_old_scores:
        described["warnings"].append(
            "Each trial's first score is from a release before 0.3, whose macro F1 also counted classes "
            "that nobody did. To score them all anew, give another --out."
        )
    for warning in described["warnings"]:
        console.print(f"Warning: {warning}")
    console.print(
        f"Set aside for testing: {', '.join(described['test_subjects'])}.\n"
        f"Trials are scored on: {'; '.join(map(', '.join, folds))}."
    )
    data, name = (
        next(iter(runner.data.values())),
        f"sweep {sweep.name} of {sweep.base.name} on {described['data']}",
    )
    tags, kept_in = {"recipe": sweep.base.name}, folder.location / ".unsent.json"
    with BufferedRun(
        workspace,
        f"{name}, into {folder.location.name}",
        "sweep",
        identity,
        tags,
        data.data,
        run_id=run_id,
        kept_in=kept_in,
    ) as record:
        moved = record.id not in (None, run_id)  # to another MLflow store
        log = partial(
            _log, record, folder, [trial.values for trial in preview(sweep, runner.seed)][:LABELLED_AMONG]
        )
        for trial in folder.trials():
            if moved or not trial.run_id:
                (log if trial.is_scored else folder.write)(trial.model_copy(update={"run_id": None}))
        all_folds = [list(fold) for fold in runner.folds]
        folder.begin(
            SweepState(
                identity=identity,
                run_id=record.id or run_id,
                source=source,
                has_old_scores=has_old_scores,
                folds=all_folds,
            )
        )
        _run_trials(runner, workers, log)
        trials = folder.trials()
        used = {subject for trial in trials for subject in runner.folds[trial.repeat % len(runner.folds)]}
        chosen_on = fingerprints([data.data.only(used), *([data.monitored] if data.monitored else [])])
        return write_results(sweep, trials, described, chosen_on, folder.location, record)


def _why_outdated(state: SweepState, runner: TrialRunner, source: Digests) -> str | None:
    """Return why the stored scores cannot be used, or None if they can."""
    if changed := edited(state.source, source):
        return f"The source of {listed(changed)} has changed"
    if state.has_old_scores and Search(runner.sweep, runner.seed, runner.folder.trials()).numbers:
        return "New trials cannot be ranked beside those that a release before 0.3 scored"
    return None


def _log(record: BufferedRun, folder: SweepFolder, others: Sequence[dict[str, Any]], trial: Trial) -> None:
    """Send a trial that has ended to MLflow, under a label that tells its settings from those of the `others`."""
    folder.write(log_trial(record, trial, combination_labels([*others, trial.values])[-1]))
    if trial.error:
        console.print(f"Warning: {trial.title} failed: {trial.error}")


def _run_trials(runner: TrialRunner, workers: int, log: Callable[[Trial], None]) -> None:
    """Train each combination once, and then the leaders again."""
    earlier = runner.folder.trials()
    search, kept = Search(runner.sweep, runner.seed, earlier), sum(trial.is_scored for trial in earlier)
    if kept:
        console.print(f"Keeping {kept} trial{'s' * (kept > 1)} from {runner.folder.location}.")
    if search.numbers:
        with _counting("Trials", len(search.numbers), log) as on_end:
            run_search(runner, search, earlier, workers, on_end)
    if repeats := repeats_to_run(runner.folder.trials(), runner.sweep.settings.repeats):
        with _counting("Repeats of the leaders", len(repeats), log) as on_end:
            run_repeats(runner, repeats, workers, on_end)


@contextmanager
def _counting(title: str, total: int, log: Callable[[Trial], None]) -> Iterator[Callable[[Trial], None]]:
    """Yield a function that logs a trial which has ended, and shows the progress."""
    ended = count(1)
    with progress_bar(title, total) as bar:

        def on_end(trial: Trial) -> None:
            log(trial)
            bar.update(
                next(ended),
                f"{trial.title} has a macro F1 of {100 * trial.macro_f1:.1f}" if trial.is_scored else "",
            )

        yield on_end
