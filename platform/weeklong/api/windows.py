"""The feed of `weeklong pretrain` as a data set for PyTorch, and as one for Ray Data."""

import atexit
from collections.abc import Iterator
from contextlib import ExitStack
from math import ceil
from typing import TYPE_CHECKING, Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, distributed
from torch.utils.data import IterableDataset, get_worker_info

from weeklong.errors import InputError
from weeklong.pretraining.feed import places_of
from weeklong.shards.stream import WindowStream
from weeklong.workspace import Workspace

if TYPE_CHECKING:
    import ray.data


class WindowDataset(IterableDataset[Tensor]):
    """Windows (channel, time) in g, drawn at random from all subjects. It comes from `Shards.windows`.

    Ranks and a `DataLoader`'s workers divide the windows among them, so that together they give exactly those that one
    process would. Every rank gets as many.
    """

    def __init__(self, stream: WindowStream, batch_size: int, steps: int) -> None:
        self._stream, self._batch_size, self._steps = stream, batch_size, steps
        self._rounds = ceil(steps / stream.layout(batch_size, steps).steps)
        self._rank_and_ranks = 0, 1
        self._epoch = torch.zeros(
            (), dtype=torch.int64
        ).share_memory_()  # Persistent workers must see it change.

    def set_epoch(self, epoch: int) -> None:
        """Choose the draw of the next pass. Without this, every pass gives the same windows."""
        self._epoch.fill_(epoch)

    def __len__(self) -> int:
        """The windows that this rank gets in one pass."""
        return self._steps * len(self._places())

    def __iter__(self) -> Iterator[Tensor]:
        worker, places, epoch = get_worker_info(), self._places(), int(self._epoch)
        for number in range(worker.id, self._rounds, worker.num_workers) if worker else range(self._rounds):
            for window in _round(self._stream, self._batch_size, self._steps, epoch, number, places):
                yield torch.from_numpy(
                    window.copy()
                )  # A view would take its whole round along to another process.

    def to_ray(self) -> "ray.data.Dataset":
        """Return the windows of all ranks as a data set with the column `window`.

        If Ray is not running, it is started as the commands start it, on loopback, until Python ends.
        """
        import ray.data

        from weeklong.compute.session import ray_session

        if not ray.is_initialized():
            stack = ExitStack()
            stack.enter_context(ray_session(Workspace.open()))
            atexit.register(stack.close)
        draw, places = (
            (self._stream, self._batch_size, self._steps, int(self._epoch)),
            range(self._batch_size),
        )

        def cut_rounds(rounds: dict[str, NDArray]) -> Iterator[dict[str, NDArray]]:
            for number in rounds["id"].tolist():
                yield {"window": _round(*draw, number, places)}

        numbers = ray.data.range(self._rounds, override_num_blocks=min(self._rounds, 10_000))
        return numbers.map_batches(cut_rounds, batch_size=1)  # type: ignore[arg-type]

    def _places(self) -> range:
        rank, ranks = self._rank()
        if ranks > self._batch_size:
            raise InputError(
                f"batch_size is {self._batch_size}, which cannot be divided among {ranks} ranks."
            )
        return places_of(rank, ranks, self._batch_size)

    def _rank(self) -> tuple[int, int]:
        if distributed.is_initialized():
            return distributed.get_rank(), distributed.get_world_size()
        return self._rank_and_ranks

    def __getstate__(self) -> dict[str, Any]:
        """A `DataLoader`'s spawned worker has no process group, so it is told the rank."""
        return vars(self) | {"_rank_and_ranks": self._rank()}


def _round(
    stream: WindowStream, batch_size: int, steps: int, epoch: int, number: int, places: range
) -> NDArray[np.float32]:
    """Return the windows (window, channel, time) of one round of an epoch, batch after batch."""
    layout = stream.layout(batch_size, steps)
    batches = stream.round_of(layout, epoch * ceil(steps / layout.steps) + number, places)
    return batches[: steps - number * layout.steps].reshape(-1, *stream.example_shape)
