"""One trial as a Ray Tune actor runs it: pretrain to a rung, score, and go on if Tune asks again."""

import math
import time
import traceback
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import torch
from ray import tune

from weeklong.compute.gpus import require_own_gpu
from weeklong.compute.plan import TrainingPlan
from weeklong.errors import InputError, WeeklongError
from weeklong.evaluation.experiment import Experiment
from weeklong.evaluation.metrics import Confusions
from weeklong.evaluation.monitor import LabelledMonitor
from weeklong.evaluation.predictions import predict
from weeklong.evaluation.splits import LabelBudget
from weeklong.inference.model import Model
from weeklong.pretraining.job import PretrainJob
from weeklong.recipes.plugins import Parcel
from weeklong.recipes.schema import Recipe
from weeklong.shards.windows import Windows
from weeklong.sweeps.definition import Sweep
from weeklong.sweeps.folder import Rung, SweepFolder, Trial
from weeklong.sweeps.subjects import TrialData
from weeklong.training.hardware import best_device


@dataclass(frozen=True)
class TrialRunner:
    """What all trials share. It lies once in Ray's object store, where actors read its arrays in place."""

    sweep: Sweep
    plugins: Parcel
    data: Mapping[float | None, TrialData]
    """For each `window.rate_hz`."""
    folds: Sequence[Sequence[str]]
    labels: LabelBudget
    seed: int
    folder: SweepFolder
    teacher: Model | None = None
    windows: Windows | None = None
    """The labelled windows of `windows_of`, for every trial that cuts them in the same way."""
    windows_of: Recipe | None = None
    threads: int = 1
    workers: TrainingPlan | None = None

    def data_for(self, recipe: Recipe) -> TrialData:
        if recipe.window.rate_hz not in self.data:
            raise InputError(f"The data was not prepared at {recipe.window.rate_hz} Hz. List fewer rates.")
        return self.data[recipe.window.rate_hz]

    def experiment(self, recipe: Recipe, repeat: int = 0) -> Experiment:
        data = self.data_for(recipe)
        return Experiment(
            recipe,
            data.data,
            self.labels,
            self.seed + repeat,
            unlabelled=data.unlabelled,
            cache=self.folder.teachers if recipe.is_student else None,
            people=data.people,
            labelled=data.labelled,
            teacher=self.teacher,
        )

    def windows_for(self, recipe: Recipe) -> Windows:
        shared = self.windows_of
        if self.windows and shared and (shared.window, shared.cutting) == (recipe.window, recipe.cutting):
            return self.windows
        windows = self.experiment(recipe).load_windows()
        for fold in self.folds:
            if not 0 < len(windows.of_subjects(fold)) < len(windows):
                raise InputError(
                    f"The training subjects and the validation subjects ({', '.join(fold)}) each need a "
                    f"labelled window of {recipe.window.samples} samples. Choose another --validation."
                )
        return windows

    def rungs(self, trial: Trial) -> Iterator[tuple[int, int, dict[str, float]]]:
        """Yield the budget, the steps and the scores at each rung. Those that the trial has passed cost nothing."""
        recipe, budgets = self.sweep.recipe(trial.values), self.sweep.budgets
        require_own_gpu()
        experiment, windows = self.experiment(recipe, trial.repeat), self.windows_for(recipe)
        fold, monitored = self.folds[trial.repeat % len(self.folds)], self.data_for(recipe).monitored
        job = experiment.pretraining(windows, fold, best_device())
        for rung, budget in enumerate(budgets if job and not trial.repeat else budgets[-1:]):
            if rung < len(trial.rungs):
                yield budget, trial.rungs[rung].steps, trial.rungs[rung].scores
                continue
            steps = math.ceil(job.steps * budget / budgets[-1]) if job else 0
            model = self._pretrain(replace(job, until=steps), trial) if job else None
            if model and monitored and budget < budgets[-1]:
                yield budget, steps, LabelledMonitor.of(monitored, model.card)(model.cpu())
                torch.set_num_threads(self.threads)
            else:
                yield budget, steps, _scores(experiment, model, windows, fold)

    def _pretrain(self, job: PretrainJob, trial: Trial) -> Model:
        checkpoint = self.folder.checkpoint(trial)
        if self.workers is None:
            return job.train(best_device(), checkpoint)
        from weeklong.pretraining.workers import train_on_workers  # small trials spare the import

        train_on_workers(job, self.workers, checkpoint, self.folder.scratch, lambda _: None)
        return job.restore(checkpoint)[0]


def _scores(
    experiment: Experiment, pretrained: Model | None, windows: Windows, fold: Sequence[str]
) -> dict[str, float]:
    """Score the fold as `evaluate` does. A student is a classifier already, and an encoder gets one."""
    model = replace(experiment, model=pretrained).fit(windows, fold, best_device())
    rows = predict(model, windows.of_subjects(fold), best_device(), experiment.scores_as_card)
    return Confusions.of(rows.append_column("seed", [[experiment.seed] * len(rows)])).pooled()


class TrialActor(tune.Trainable):
    """It reads its trial from the sweep's folder, so that a new actor goes on where a lost one was."""

    def setup(self, config: dict[str, Any], runner: TrialRunner) -> None:  # type: ignore[override]
        torch.set_num_threads(runner.threads)
        self._runner, self._new, self._idle_since_s = runner, True, config["proposed_s"]
        self.reset_config(config)

    def reset_config(self, new_config: dict[str, Any]) -> bool:
        self._rungs = enumerate(self._runner.rungs(self._runner.folder.read(new_config["key"])))
        return True

    def step(self) -> dict[str, Any]:
        began_s = time.time()
        try:
            rung, (budget, steps, scores) = next(self._rungs)
        except Exception as error:  # raised, it would cost the actor, and Tune would only repeat it
            traceback.print_exc()
            kind = "" if isinstance(error, WeeklongError) else f"{type(error).__name__}: "
            self._new, self._idle_since_s = False, time.time()
            return {"macro_f1": math.nan, "failure": f"{kind}{error}"[:1000], "done": True}
        scored = Rung(
            steps=steps,
            scores=scores,
            work_s=time.time() - began_s,
            overhead_s=began_s - self._idle_since_s,
            new_actor=self._new,
        )
        self._new, self._idle_since_s = False, time.time()
        return {
            "macro_f1": scores["macro_f1"],
            "budget": budget,
            "rung": rung,
            "scored": scored.model_dump(),
            "done": budget == self._runner.sweep.budgets[-1],
        }
