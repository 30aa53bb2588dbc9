"""The training loop, for one worker or many, on a CPU or a GPU."""

import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from threading import Event

import numpy as np
import torch
from torch import Tensor, distributed, nn
from torch.nn.parallel import DistributedDataParallel

from weeklong import stages
from weeklong.errors import WeeklongError
from weeklong.memory import keep_freed_memory
from weeklong.training.checkpoint import Checkpoint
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
        self.sums = {key: value.detach().float() + self.sums.get(key, 0) for key, value in values.items()}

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

    def step(self, batch: Batch) -> dict[str, Tensor]:
        """One update. Its gradients stay on the parameters until the next."""
        self._reseed()
        for group in self.optimiser.param_groups:
            group["lr"] = self.settings.rate_at(self.done, self.steps) * group["rate_share"]
        self.objective.train()
        self.objective.before_step(self.done / self.steps)
        self.optimiser.zero_grad()
        batch = {key: value.to(self.device, non_blocking=True) for key, value in batch.items()}
        with self._autocast():
            values = self._model(batch, self._generator)
        self._scaler.scale(values["loss"]).backward()
        self._scaler.step(self.optimiser)
        self._scaler.update()
        self.done += 1
        return values

    def run(
        self,
        batches_from: Callable[[int], Iterator[Batch]],
        checkpoint: Checkpoint | None = None,
        report: Callable[[Progress], None] = lambda _: None,
        until: int | None = None,
        stop: Event | None = None,
    ) -> None:
        """Go on from the checkpoint, if there is one, to the last step or to step `until`.

        Once `stop` is set, the step that is under way becomes the last, and is saved.
        """
        if checkpoint:
            self.done = checkpoint.restore(self.objective, self.optimiser)
        last = min(until or self.steps, self.steps)
        batches = batches_from(self.done)
        meter, saved_at = _Meter(), time.monotonic()
        while self.done < last:
            asked = time.monotonic()
            batch = next(batches)
            meter.waited_s += time.monotonic() - asked
            meter.add(self.step(batch))
            stages.reach(self.done, self.steps)
            if stopped := bool(stop and stop.is_set()):
                last = self.done
            now = time.monotonic()
            saving = checkpoint is not None and (self.done == last or now - saved_at >= checkpoint.every_s)
            if not (saving or self.done == last or now - meter.since >= REPORT_EVERY_S):
                continue
            metrics = meter.means(self.settings.batch_size)
            self._require_finite(metrics["loss"], check_weights=saving or self.done == last)
            if self._rank == 0:
                metrics["learning_rate"] = self.optimiser.param_groups[0]["lr"]
                if checkpoint and saving:
                    checkpoint.save(self.done, self.objective, self.optimiser)
                report(Progress(self.done, self.steps, metrics, saving, stopped))
            meter, saved_at = _Meter(), time.monotonic() if saving else saved_at
        self.objective.eval()

    @torch.no_grad()
    def mean_loss(self, batches: Iterable[Batch]) -> float:
        """The loss on held-back batches of about equal size, with the same random draws at each call."""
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
