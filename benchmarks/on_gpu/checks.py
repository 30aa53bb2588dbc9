"""Whether training on a GPU computes what it does on a CPU, replays as it ran, and resumes as it stopped."""

import copy
import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import torch
from torch import Tensor, nn
from torch.overrides import TorchFunctionMode

from weeklong.pretraining.job import PretrainJob
from weeklong.storage import Location
from weeklong.training.checkpoint import Checkpoint
from weeklong.training.loop import Loop

CPU = torch.device("cpu")
STEPS = 12
TOLERANCE = 0.01
"""Of the relative difference between two results."""


class CpuDraws(TorchFunctionMode):
    """Draws each random tensor on the CPU and copies it, so that both devices get the same augmentations."""

    def __init__(self) -> None:
        super().__init__()
        self._generator = torch.Generator().manual_seed(0)

    def __torch_function__(self, function: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        kwargs = kwargs or {}
        if kwargs.get("generator") is None:
            return function(*args, **kwargs)
        drawn = function(*args, **kwargs | {"generator": self._generator, "device": CPU})
        return drawn.to(kwargs.get("device", CPU))


def difference(found: Tensor, expected: Tensor) -> float:
    return float((found - expected).norm() / expected.norm())


def _flat(tensors: Any) -> Tensor:
    return torch.cat([one.detach().flatten().double().cpu() for one in tensors])


def against_cpu(job: PretrainJob, device: torch.device) -> float:
    """Return the relative difference of one step's gradients in float32, without dropout."""
    job = job.with_train({"precision": "float32", "cuda_graph": False})
    model, objective = job.build()
    for layer in objective.modules():
        if isinstance(layer, nn.Dropout):
            layer.p = 0
    size = job.settings.train.batch_size
    batch, gradients = next(job.batches(model, job.stream.batches(0, 1, size), 0, range(size), CPU)), []
    for own_device in (CPU, device):
        own = copy.deepcopy(objective)
        with CpuDraws(), torch.backends.cudnn.flags(enabled=True, allow_tf32=False):
            Loop(own, job.settings.train, STEPS, 0, own_device).step(batch)
        gradients.append(_flat(one.grad for one in own.parameters() if one.grad is not None))
    return difference(gradients[1], gradients[0])


def _changes(job: PretrainJob, device: torch.device, checkpoint: Checkpoint | None = None) -> Tensor:
    """Return how far the training moved each weight."""
    return _flat(job.train(device, checkpoint).parameters()) - _flat(job.build()[0].parameters())


def checks(job: PretrainJob, device: torch.device, folder: Path) -> Iterator[tuple[str, float]]:
    """Yield the name and the relative difference of each check. All but the first are in mixed precision."""
    job = job.with_train({"steps": STEPS, "cuda_graph": True})
    yield "against the CPU", against_cpu(job, device)
    checkpoint = Checkpoint(Location.of(folder / f"{job.key}.safetensors"))
    with torch.backends.cudnn.flags(enabled=True, deterministic=True):
        unbroken = _changes(job, device)
        replace(job, until=STEPS // 2).train(device, checkpoint)
        yield "resumed", difference(_changes(job, device, checkpoint), unbroken)
        if job.build()[1].replayable:
            yield "replayed", difference(unbroken, _changes(job.with_train({"cuda_graph": False}), device))


def passed(found: float) -> bool:
    return math.isfinite(found) and found <= TOLERANCE
