"""Small layers that several networks share."""

from collections.abc import Sequence
from itertools import pairwise
from typing import TypeVar

import torch
from torch import Tensor, nn
from torch.nn.utils import fuse_conv_bn_eval

Network = TypeVar("Network", bound=nn.Module)


class Dropout(nn.Dropout):
    """Dropout that on a CPU draws one random byte a value, several times faster than PyTorch's own.

    There the rate is rounded to a multiple of 1/256; the scaling uses the rounded rate.
    """

    def draw_mask(self, like: Tensor) -> tuple[Tensor, float]:
        """Ones and zeros in the shape and memory order of a CPU tensor, and the factor for what is kept."""
        dropped = min(max(round(self.p * 256), 1), 255)
        words = torch.empty(-(-like.numel() // 8), dtype=torch.int64).random_(-(2**63), None)
        mask = torch.empty_like(like, requires_grad=False)
        mask.as_strided((mask.numel(),), (1,)).copy_(words.view(torch.uint8)[: like.numel()].ge_(dropped))
        return mask, 256 / (256 - dropped)

    def forward(self, values: Tensor) -> Tensor:
        if not self.training or not self.p or values.device.type != "cpu":
            return super().forward(values)
        mask, scale = self.draw_mask(values)
        return values * mask.mul_(scale)


def as_images(values: Tensor) -> Tensor:
    """Channels last, and signals one pixel high: PyTorch convolves that faster than 1-D input."""
    images = values if values.dim() == 4 else values.unsqueeze(2)
    return images.contiguous(memory_format=torch.channels_last)


def fold_batch_norms(network: Network) -> Network:
    """For a copy that is not trained further: each batch norm goes into the 2-D convolution before it."""
    for block in list(network.eval().modules()):
        if isinstance(block, nn.Sequential) and [type(part) for part in list(block)[:2]] == [
            nn.Conv2d,
            nn.BatchNorm2d,
        ]:
            block[0], block[1] = fuse_conv_bn_eval(block[0], block[1]), nn.Identity()  # type: ignore[type-var,arg-type]
    return network.to(memory_format=torch.channels_last)  # type: ignore[call-overload]


def mlp(
    widths: Sequence[int], dropout: float = 0.0, batch_norm: bool = False, input_dropout: bool = True
) -> nn.Sequential:
    """Linear layers of the given widths with ReLU between them, and dropout before each."""
    layers: list[nn.Module] = []
    for place, (inputs, outputs) in enumerate(pairwise(widths)):
        if place:
            layers += [nn.BatchNorm1d(inputs), nn.ReLU()] if batch_norm else [nn.ReLU()]
        layers += [Dropout(dropout if place or input_dropout else 0), nn.Linear(inputs, outputs)]
    return nn.Sequential(*layers)


class Standardise(nn.Module):
    """Z-scores each channel with fixed statistics."""

    mean: Tensor
    std: Tensor

    def __init__(self, mean: Sequence[float], std: Sequence[float]) -> None:
        super().__init__()
        self.register_buffer("mean", torch.tensor(mean, dtype=torch.float32)[:, None], persistent=False)
        self.register_buffer("std", torch.tensor(std, dtype=torch.float32)[:, None], persistent=False)

    def forward(self, windows: Tensor) -> Tensor:
        return (windows - self.mean) / self.std
