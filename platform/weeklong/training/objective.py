"""What the training loop trains."""

from collections.abc import Mapping
from typing import ClassVar

from torch import Generator, Tensor, nn

Batch = Mapping[str, Tensor]
"""`windows` (batch, channel, time), and whatever else an objective needs, such as `labels`."""


class Objective(nn.Module):
    """A model together with its loss."""

    replayable: ClassVar[bool] = False
    """Whether every step launches the same kernels on the same shapes, and never waits for their results.

    With `cuda_graph`, one GPU replays such a step as a graph. `python -m benchmarks.gpu` checks each.
    """
    stage: int = 0
    """`before_step` changes this when the steps begin to launch other kernels, and the graph is recorded anew."""

    def forward(self, batch: Batch, generator: Generator) -> dict[str, Tensor]:
        """Scalars: `loss`, which is minimised, and any others worth a curve."""
        raise NotImplementedError

    def rate_shares(self) -> Mapping[nn.Module, float]:
        """Parts that learn at only a share of the learning rate."""
        return {}

    def before_step(self, progress: float) -> None:
        """Called with the share of all steps that is done, from 0 to below 1."""

    def after_step(self) -> None:
        """Called once the weights have been updated, before any checkpoint or snapshot of them."""
