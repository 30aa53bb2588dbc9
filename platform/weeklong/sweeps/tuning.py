"""Hands a search to Ray Tune, and keeps each result as it comes."""

import math
import os
import signal
import threading
import time
import uuid
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any
from unittest.mock import patch

from ray import tune
from ray.tune.schedulers import ASHAScheduler
from ray.tune.search import Searcher

from weeklong.compute.plan import plan_tasks, plan_training
from weeklong.compute.ray_internals import TUNE_ENVIRONMENT, replay_to_scheduler
from weeklong.compute.session import log_file, user_errors
from weeklong.errors import InputError
from weeklong.sweeps.definition import Sweep
from weeklong.sweeps.folder import Rung, Trial
from weeklong.sweeps.search import Search
from weeklong.sweeps.trial import TrialActor, TrialRunner

MAX_RESTARTS = 2
"""Of a trial whose actor or node is lost."""
OVERSEER_CPUS = 0.01
"""For a trial that starts Ray Train: its workers need the rest. Tune refuses 0."""
OPTUNA_ROUNDS = 4
"""Optuna learns from finished trials only, so no more than one in so many run at once."""


class _Recorder(tune.Callback):
    """Writes each trial's file whenever there is news of it."""

    def __init__(
        self, runner: TrialRunner, trials: Iterable[Trial], count: int, on_end: Callable[[Trial], None]
    ) -> None:
        self._runner, self._on_end, self._proposals = runner, on_end, iter(trials)
        self.running: dict[str, Trial] = {}
        self.unproposed = count

    def __reduce__(self) -> tuple:
        """Tune pickles its parts for a restore. This one holds open runs, and has nothing to give to it."""
        return tune.Callback, ()

    def propose(self) -> str | None:
        trial = next(self._proposals, None)
        if trial is None:
            self.unproposed = 0
            return None
        self.unproposed -= 1
        self._keep(trial)
        return trial.key

    def on_trial_result(self, iteration: int, trials: list, trial: Any, result: dict, **_: Any) -> None:
        own = self.running[trial.config["key"]]
        if "scored" in result and result["rung"] == len(own.rungs):
            self._keep(own.model_copy(update={"rungs": [*own.rungs, Rung(**result["scored"])]}))

    def on_trial_complete(self, iteration: int, trials: list, trial: Any, **_: Any) -> None:
        result = trial.last_result
        if "failure" in result:
            self._end(trial, "failed", result["failure"])
        else:
            self._end(trial, "finished" if result["budget"] == self._runner.sweep.budgets[-1] else "stopped")

    def on_trial_error(self, iteration: int, trials: list, trial: Any, **_: Any) -> None:
        self._end(trial, "failed", f"Its process was lost. Is memory short? The log is {log_file()}")

    def _keep(self, trial: Trial) -> None:
        self._runner.folder.write(trial)
        self.running[trial.key] = trial

    def _end(self, trial: Any, status: str, error: str | None = None) -> None:
        if (key := trial.config["key"]) not in self.running:
            return
        ended = self.running[key].model_copy(update={"status": status, "error": error})
        self._keep(ended)
        del self.running[key]
        if ended.is_scored:
            self._runner.folder.checkpoint(ended).file.remove()
        self._on_end(ended)


class _Searcher(Searcher):
    def __init__(self, recorder: _Recorder) -> None:
        super().__init__(metric="macro_f1", mode="max")
        self._recorder = recorder

    def suggest(self, trial_id: str) -> Any:
        key = self._recorder.propose()
        return Searcher.FINISHED if key is None else {"key": key, "proposed_s": time.time()}

    def on_trial_complete(self, trial_id: str, result: dict | None = None, error: bool = False) -> None:
        """The recorder reports each trial's end."""

    def get_state(self) -> dict:
        return {}

    def save(self, checkpoint_path: str) -> None:
        """The trials' files are the state."""


def scheduler(sweep: Sweep, earlier: Sequence[Trial]) -> ASHAScheduler | None:
    """Return ASHA, knowing the scores of the trials that ended before the sweep was interrupted."""
    if sweep.settings.asha is None:
        return None
    asha = ASHAScheduler(
        "budget", "macro_f1", "max", sweep.budgets[-1], reduction_factor=sweep.settings.asha.keep_one_in
    )
    for trial in earlier:
        if trial.is_scored and not trial.repeat:
            rungs = zip(sweep.budgets, trial.rungs, strict=False)
            replay_to_scheduler(
                asha, trial.key, [{"budget": budget} | rung.scores for budget, rung in rungs if rung.steps]
            )
    return asha


def most_at_once(wanted: int, workers: int) -> int:
    """How many of `wanted` trials the cluster has room for; at least one."""

    def too_many(trials: int) -> bool:
        try:
            plan_training(trials * workers)
        except InputError:
            return True
        return False

    return 1 + bisect_left(range(2, wanted + 1), True, key=too_many)


def place(runner: TrialRunner, wanted: int, workers: int) -> tuple[TrialRunner, dict[str, float], int]:
    """Return the runner with its plan, what a trial's actor asks for, and how many trials run at once."""
    at_once = most_at_once(wanted, workers)
    if workers == 1:
        task = plan_tasks(at_once)
        return replace(runner, threads=task.threads), {"cpu": task.cpus, "gpu": task.gpus}, at_once
    plan = replace(plan_training(workers * at_once), workers=workers)
    return replace(runner, threads=plan.threads, workers=plan), {"cpu": OVERSEER_CPUS}, at_once


def run_search(
    runner: TrialRunner,
    search: Search,
    earlier: Sequence[Trial],
    workers: int,
    on_end: Callable[[Trial], None],
) -> None:
    """Run all that `search` proposes, and tell it of each result."""

    def learn(trial: Trial) -> None:
        search.learn(trial)
        on_end(trial)

    at_most = len(search.numbers)
    if runner.sweep.settings.search == "optuna":
        at_most = min(at_most, max(math.ceil(search.total / OPTUNA_ROUNDS), 2))
    recorder = _Recorder(runner, search, len(search.numbers), learn)
    _tune(runner, recorder, scheduler(runner.sweep, earlier), at_most, workers)


def run_repeats(
    runner: TrialRunner, trials: Sequence[Trial], workers: int, on_end: Callable[[Trial], None]
) -> None:
    """Run each of these to its end."""
    _tune(runner, _Recorder(runner, trials, len(trials), on_end), None, len(trials), workers)


def _tune(
    runner: TrialRunner, recorder: _Recorder, asha: ASHAScheduler | None, at_most: int, workers: int
) -> None:
    """Ctrl-C ends the actors, and is then raised."""
    (runner, resources, at_once), scratch = place(runner, at_most, workers), runner.folder.scratch
    try:
        with _contained(), user_errors():
            tune.Tuner(
                tune.with_resources(tune.with_parameters(TrialActor, runner=runner), resources),
                tune_config=tune.TuneConfig(
                    search_alg=_Searcher(recorder),
                    scheduler=asha,
                    num_samples=recorder.unproposed,
                    max_concurrent_trials=at_once,
                    reuse_actors=True,
                ),
                run_config=tune.RunConfig(
                    name=uuid.uuid4().hex[:12],
                    storage_path=scratch.path,
                    storage_filesystem=scratch.filesystem,
                    failure_config=tune.FailureConfig(max_failures=MAX_RESTARTS),
                    checkpoint_config=tune.CheckpointConfig(checkpoint_at_end=False),
                    callbacks=[recorder],
                    verbose=0,
                ),
            ).fit()
    finally:
        with suppress(OSError):
            scratch.remove_folder()
    if recorder.running or recorder.unproposed:
        raise KeyboardInterrupt


@contextmanager
def _contained() -> Iterator[None]:
    """Tune prints to stdout, and leaves its handler of Ctrl-C behind."""
    with ExitStack() as stack:
        log = stack.enter_context(Path(log_file() or os.devnull).open("a", encoding="utf-8"))
        stack.enter_context(redirect_stdout(log))
        stack.enter_context(patch.dict(os.environ, TUNE_ENVIRONMENT))
        if threading.current_thread() is threading.main_thread():
            stack.callback(signal.signal, signal.SIGINT, signal.getsignal(signal.SIGINT))
        yield
