"""One trial as a Ray Tune actor runs it: pretrain to a rung, probe, and go on if Tune asks again."""

import math
import time
import traceback
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import torch
from ray import tune

from weeklong.compute.gpus import require_own_gpu
from weeklong.compute.plan import TrainingPlan
from weeklong.errors import InputError, WeeklongError
from weeklong.evaluation.experiment import Experiment
from weeklong.evaluation.metrics import Confusions
from weeklong.evaluation.predictions import predict
from weeklong.evaluation.splits import LabelBudget
from weeklong.inference.model import Model
from weeklong.pretraining.job import PretrainJob
from weeklong.recipes.schema import Recipe
from weeklong.shards.windows import Windows
from weeklong.sweeps.definition import Sweep
from weeklong.sweeps.records import Probe, SweepFolder, Trial
from weeklong.sweeps.subjects import TrialData
from weeklong.training.hardware import best_device


@dataclass(frozen=True)
class Bench:
    """What all trials share. It lies once in Ray's object store, where actors read its arrays in place."""

    sweep: Sweep
    data: Mapping[float | None, TrialData]
    """For each `window.rate_hz`."""
    labels: LabelBudget
    seed: int
    folder: SweepFolder
    windows: Windows | None = None
    """The labelled windows of `windows_of`, for every trial that cuts them in the same way."""
    windows_of: Recipe | None = None
    threads: int = 1
    workers: TrainingPlan | None = None

    def data_for(self, recipe: Recipe) -> TrialData:
        if recipe.window.rate_hz not in self.data:
            raise InputError(f"The data was not prepared at {recipe.window.rate_hz} Hz. List fewer rates.")
        return self.data[recipe.window.rate_hz]

    def experiment(self, recipe: Recipe) -> Experiment:
        data = self.data_for(recipe)
        return Experiment(
            recipe, data.labelled, self.labels, self.seed, unlabelled=data.unlabelled, people=data.people
        )

    def windows_for(self, recipe: Recipe) -> Windows:
        shared = self.windows_of
        if self.windows and shared and (shared.window, shared.cutting) == (recipe.window, recipe.cutting):
            return self.windows
        windows, validation = self.experiment(recipe).load_windows(), self.data_for(recipe).validation
        if not 0 < len(windows.of_subjects(validation)) < len(windows):
            raise InputError(
                f"The training subjects and the validation subjects ({', '.join(validation)}) each need a "
                f"labelled window of {recipe.window.samples} samples. Choose another --validation."
            )
        return windows

    def rungs(self, trial: Trial) -> Iterator[tuple[int, int, dict[str, float]]]:
        """The budget, the steps and the scores at each rung. Those that the trial has passed cost nothing."""
        recipe, budgets = self.sweep.recipe(trial.values), self.sweep.budgets
        require_own_gpu()
        data, windows = self.data_for(recipe), self.windows_for(recipe)
        job = PretrainJob.create(recipe, data.for_pretraining, self.seed) if recipe.pretrain else None
        for rung, budget in enumerate(budgets if job else budgets[-1:]):
            if rung < len(trial.probes):
                yield budget, trial.probes[rung].steps, trial.probes[rung].scores
                continue
            steps = math.ceil(job.steps * budget / budgets[-1]) if job else 0
            encoder = self._pretrain(replace(job, until=steps), trial.number) if job else None
            model = replace(self.experiment(recipe), model=encoder).fit(
                windows, data.validation, best_device()
            )
            rows = predict(model, windows.of_subjects(data.validation), best_device())
            yield budget, steps, Confusions.of(rows.append_column("seed", [[self.seed] * len(rows)])).pooled()

    def _pretrain(self, job: PretrainJob, number: int) -> Model:
        checkpoint = self.folder.checkpoint(number)
        if self.workers is None:
            return job.train(best_device(), checkpoint)
        from weeklong.pretraining.workers import train_on_workers  # small trials spare the import

        train_on_workers(job, self.workers, checkpoint, self.folder.scratch, lambda _: None)
        return job.restore(checkpoint)[0]


class TrialActor(tune.Trainable):
    """It reads its trial from the sweep's folder, so that a new actor goes on where a lost one was."""

    def setup(self, config: dict[str, Any], bench: Bench) -> None:  # type: ignore[override]
        torch.set_num_threads(bench.threads)
        self._bench, self._new, self._idle_since_s = bench, True, config["proposed_s"]
        self.reset_config(config)

    def reset_config(self, new_config: dict[str, Any]) -> bool:
        self._rungs = enumerate(self._bench.rungs(self._bench.folder.read(new_config["number"])))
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
        probe = Probe(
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
            "probe": probe.model_dump(),
            "done": budget == self._bench.sweep.budgets[-1],
        }
