"""The training loop, for one worker or many, on a CPU or a GPU."""

import time
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import nullcontext
from dataclasses import dataclass, field

import numpy as np
import torch
from torch import Tensor, distributed, nn
from torch.nn.parallel import DistributedDataParallel

from weeklong.errors import WeeklongError
from weeklong.progress import reach_step
from weeklong.runtime.memory import keep_freed_memory
from weeklong.training.checkpoint import Checkpoint
from weeklong.training.cuda import GraphedGradients, compiled, prefetched, tensor_float_32
from weeklong.training.hardware import mixed_dtype
from weeklong.training.objective import Batch, Objective
from weeklong.training.optimiser import TrainSettings

REPORT_EVERY_S = 1.0


@dataclass(frozen=True)
class Progress:
    step: int
    steps: int
    metrics: dict[str, float]
    """Means since the last report."""
    saved: bool = False
    """Whether the checkpoint now holds this step."""
    stopped: bool = False
    """Whether the loop ends here because it was told to."""


@dataclass
class _Meter:
    """Sums stay on the device until they are reported, so that a GPU is not made to wait each step."""

    sums: dict[str, Tensor] = field(default_factory=dict)
    steps: int = 0
    waited_s: float = 0.0
    since: float = field(default_factory=time.monotonic)

    def add(self, values: dict[str, Tensor]) -> None:
        self.steps += 1
        self.sums = {key: value.float() + self.sums.get(key, 0) for key, value in values.items()}

    def means(self, batch_size: int) -> dict[str, float]:
        means = {key: float(total) / self.steps for key, total in self.sums.items()}
        elapsed_s = max(time.monotonic() - self.since, 1e-9)
        speed = {
            "windows_per_s": self.steps * batch_size / elapsed_s,
            "data_wait_share": self.waited_s / elapsed_s,
        }
        return means | speed


class Loop:
    """Trains `objective` in place. Inside a torch.distributed group, the workers average their gradients."""

    def __init__(
        self, objective: Objective, settings: TrainSettings, steps: int, seed: int, device: torch.device
    ) -> None:
        if device.type == "cpu":
            keep_freed_memory()
        self.objective = objective.to(device)
        self.settings, self.steps, self.seed, self.device = settings, steps, seed, device
        self.done = 0
        self.optimiser = settings.build_optimiser(objective)
        self._dtype = mixed_dtype(device) if settings.precision == "auto" else None
        self._generator = torch.Generator(device if device.type == "cuda" else "cpu")
        self._scaler = torch.GradScaler(self._generator.device.type, enabled=self._dtype == torch.float16)
        self._rank = distributed.get_rank() if distributed.is_initialized() else 0
        self._model: nn.Module = objective
        if distributed.is_initialized() and distributed.get_world_size() > 1:
            self._model = DistributedDataParallel(
                objective, device_ids=[device] if device.type == "cuda" else None
            )
        alone = self._model is objective
        self._replays = alone and device.type == "cuda" and settings.cuda_graph and objective.replayable
        self._graphs: dict[int, GraphedGradients] = {}

    def step(self, batch: Batch) -> dict[str, Tensor]:
        """Update the weights once. Its gradients stay on the parameters until the next."""
        self._reseed()
        for group in self.optimiser.param_groups:
            group["lr"] = self.settings.rate_at(self.done, self.steps) * group["rate_share"]
        self.objective.train()
        self.objective.before_step(self.done / self.steps)
        values = self._gradients({key: value.to(self.device) for key, value in batch.items()})
        self._scaler.step(self.optimiser)
        self._scaler.update()
        self.objective.after_step()
        self.done += 1
        return values

    def _gradients(self, batch: Batch) -> dict[str, Tensor]:
        if not self._replays:
            return self._compute_gradients(batch)
        if (stage := self.objective.stage) not in self._graphs:
            self._graphs = {stage: GraphedGradients(self._compute_gradients, self._generator)}
        return self._graphs[stage](batch)

    def _compute_gradients(self, batch: Batch) -> dict[str, Tensor]:
        self.optimiser.zero_grad()
        with self._autocast():
            values = self._model(batch, self._generator)
        self._scaler.scale(values["loss"]).backward()
        return {key: value.detach() for key, value in values.items()}

    def run(
        self,
        batches_from: Callable[[int], Iterator[Batch]],
        checkpoint: Checkpoint | None = None,
        report: Callable[[Progress], None] = lambda _: None,
        until: int | None = None,
        should_stop: Callable[[], bool] = lambda: False,
        report_at: Collection[int] = (),
    ) -> None:
        """Go on from the checkpoint, if there is one, to the last step or to step `until`.

        All workers call `report` at the same steps: about every second, and at those in `report_at`.
        If `should_stop` is then true in the first worker, that step becomes the last, and is saved.
        """
        if checkpoint:
            self.done = checkpoint.restore(self.objective, self.optimiser)
        last = min(until or self.steps, self.steps)
        batches = batches_from(self.done)
        if self.device.type == "cuda":
            batches = prefetched(batches, last - self.done, self.device)
        on_gpu = self.device.type == "cuda"
        with (
            compiled(self.objective) if on_gpu and self.settings.compile else nullcontext(),
            tensor_float_32() if on_gpu and self.settings.tf32 else nullcontext(),
        ):
            self._run_until(last, batches, checkpoint, report, should_stop, report_at)
        self.objective.eval()

    def _run_until(
        self,
        last: int,
        batches: Iterator[Batch],
        checkpoint: Checkpoint | None,
        report: Callable[[Progress], None],
        should_stop: Callable[[], bool],
        report_at: Collection[int],
    ) -> None:
        every_s = min(REPORT_EVERY_S, checkpoint.every_s) if checkpoint else REPORT_EVERY_S
        count, saved_at = 1, time.monotonic()
        while self.done < last:
            started_at, first = time.monotonic(), self.done
            next_report = min(first + count, last, *(step for step in report_at if step > first))
            metrics = self._train_until(next_report, batches)
            now = time.monotonic()
            count, overdue, stopped = self._from_first_worker(
                min(int(every_s * (self.done - first) / max(now - started_at, 1e-6)), 4 * count) or 1,
                checkpoint is not None and now - saved_at >= checkpoint.every_s,
                self._rank == 0 and should_stop(),
            )
            last = self.done if stopped else last
            saving = checkpoint is not None and bool(overdue or self.done == last)
            self._require_finite(metrics["loss"], check_weights=saving or self.done == last)
            if checkpoint and saving and self._rank == 0:
                checkpoint.save(self.done, self.objective, self.optimiser)
            report(Progress(self.done, self.steps, metrics, saving, bool(stopped)))
            saved_at = time.monotonic() if saving else saved_at

    def _train_until(self, step: int, batches: Iterator[Batch]) -> dict[str, float]:
        """Take the steps up to this one, and return their mean metrics."""
        meter = _Meter()
        while self.done < step:
            asked = time.monotonic()
            batch = next(batches)
            meter.waited_s += time.monotonic() - asked
            meter.add(self.step(batch))
            reach_step(self.done, self.steps)
        return meter.means(self.settings.batch_size) | {"learning_rate": self.optimiser.param_groups[0]["lr"]}

    def _from_first_worker(self, *values: int) -> list[int]:
        """Return the first worker's values. Each worker has its own clock, but all must act alike."""
        if self._model is self.objective:
            return list(values)
        shared = torch.tensor(values, dtype=torch.int64, device=self.device)
        distributed.broadcast(shared, 0)
        return shared.tolist()

    @torch.no_grad()
    def mean_loss(self, batches: Iterable[Batch]) -> float:
        """Return the loss on held-back batches of about equal size, with the same random draws at each call."""
        self.objective.eval()
        self._generator.manual_seed(self.seed)
        with self._autocast():
            return float(
                torch.stack([self.objective(batch, self._generator)["loss"] for batch in batches]).mean()
            )

    def _autocast(self) -> torch.autocast:
        return torch.autocast(self._generator.device.type, self._dtype, enabled=self._dtype is not None)

    def _reseed(self) -> None:
        """Randomness depends on the seed, the step and the rank alone, so a resumed run repeats it."""
        augmenting, dropping = np.random.SeedSequence([self.seed, self.done, self._rank]).generate_state(2)
        self._generator.manual_seed(int(augmenting))
        torch.default_generator.manual_seed(int(dropping))
        if self.device.type == "cuda":
            torch.cuda.manual_seed(int(dropping))

    def _require_finite(self, loss: float, check_weights: bool) -> None:
        weights = self.objective.parameters() if check_weights else ()
        if not np.isfinite(loss) or not all(weight.isfinite().all() for weight in weights):
            raise WeeklongError(
                f"The loss is no longer finite at step {self.done}. Any checkpoint is from before that. "
                "Lower the learning_rate, or set precision to float32."
            )
