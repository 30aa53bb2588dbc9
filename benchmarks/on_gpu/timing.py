"""How fast one recipe trains on one device: in our loop, fed or not, and in a plain PyTorch loop."""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import nullcontext
from functools import partial
from itertools import chain, repeat
from statistics import median

import numpy as np
import torch
from numpy.typing import NDArray
from torch.utils.flop_counter import FlopCounterMode

from weeklong.pretraining.job import PretrainJob
from weeklong.runtime.threads import map_ahead
from weeklong.shards.cutting import cut
from weeklong.shards.stream import Rounds
from weeklong.training.cuda import compiled, tensor_float_32
from weeklong.training.hardware import mixed_dtype
from weeklong.training.loop import Progress

ENDLESS = 10**7


class Timer:
    """Times one job. Each rate is in windows a second, after a warm-up."""

    def __init__(self, job: PretrainJob, device: torch.device, seconds: float) -> None:
        self._job, self._device, self._seconds = job.with_train({"steps": ENDLESS}), device, seconds
        self._size = job.settings.train.batch_size
        self._model, self._objective = self._job.build()
        self._model.to(device)
        self._objective.to(device)
        windows = self._job.stream.batches(0, 1, self._size)
        self._batch = next(self._job.batches(self._model, windows, 0, range(self._size), device))

    def ours(self, readers: Executor | None = None, count: int = 0, **train: bool) -> float:
        """With `readers`, so many processes cut the batches from shards. Without, one batch stays on the device."""
        job, marks, enough = self._job.with_train(train), [], False

        def batches_from(step: int) -> Iterator:
            if readers is None:
                return repeat(self._batch)
            return job.batches(self._model, self._fed(readers, count), step, range(self._size), self._device)

        def report(progress: Progress) -> None:
            nonlocal enough
            if progress.step > 5:
                marks.append((time.perf_counter(), progress.step))
                enough = len(marks) > 1 and marks[-1][0] - marks[0][0] >= self._seconds

        job.loop(self._objective, self._device).run(batches_from, report=report, should_stop=lambda: enough)
        (first_s, first), (last_s, last) = marks[0], marks[-1]
        return (last - first) * self._size / (last_s - first_s)

    def _fed(self, readers: Executor, count: int) -> Iterator[NDArray[np.float32]]:
        """The batches of `weeklong pretrain`, with a pool of processes in place of Ray Data's tasks."""
        rounds = Rounds(self._job.stream, 0, ENDLESS, self._size, range(self._size))
        ahead = 2 * len(next(rounds.orders()))
        orders = chain.from_iterable(rounds.orders())
        return rounds.batches(
            map_ahead(lambda order: readers.submit(cut, order).result(), orders, count, ahead)
        )

    def plain(self, compile: bool = False) -> float:
        """The same network and loss with PyTorch's usual tuning, on a batch that stays on the device."""
        parameters = [one for one in self._objective.train().parameters() if one.requires_grad]
        step = partial(
            self._plain_step, torch.optim.AdamW(parameters, 1e-5, fused=True), torch.Generator(self._device)
        )
        with (
            tensor_float_32(),
            torch.backends.cudnn.flags(enabled=True, benchmark=True),
            compiled(self._objective) if compile else nullcontext(),
        ):
            return self._size / seconds_a_call(step, self._device, self._seconds)

    def _plain_step(self, optimiser: torch.optim.Optimizer, generator: torch.Generator) -> None:
        optimiser.zero_grad()
        dtype = mixed_dtype(self._device)
        with torch.autocast(self._device.type, dtype, enabled=dtype is not None):
            loss = self._objective(self._batch, generator)["loss"]
        loss.backward()
        optimiser.step()

    def flops_a_window(self) -> float:
        with FlopCounterMode(display=False) as counter:
            self._objective.train()(self._batch, torch.Generator(self._device))["loss"].backward()
        return counter.get_total_flops() / self._size


def seconds_a_call(function: Callable[[], object], device: torch.device, seconds: float) -> float:
    """Return the median of three rounds, which together take about so many seconds."""

    def timed(calls: int) -> float:
        started_s = time.perf_counter()
        for _ in range(calls):
            function()
        if device.type == "cuda":
            torch.cuda.synchronize(device)
        return (time.perf_counter() - started_s) / calls

    timed(3)
    calls = max(int(seconds / 3 / timed(3)), 1)
    return median(timed(calls) for _ in range(3))


def peak_flops(device: torch.device, side: int) -> float:
    """A second, of a large product in the type that training uses."""
    square = torch.randn(side, side, dtype=mixed_dtype(device) or torch.float32, device=device)
    return 2 * side**3 / seconds_a_call(lambda: square @ square, device, 0.3)
