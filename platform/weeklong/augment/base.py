"""What every augmentation is, and how several combine."""

from collections.abc import Sequence
from typing import Annotated, ClassVar

import torch
from pydantic import AfterValidator, BeforeValidator, Field, SerializeAsAny
from torch import Generator, Tensor

from weeklong.settings import Choice


class Augmentation(Choice):
    """Changes each window of a batch by its own random draw. The input is left as it is."""

    package: ClassVar[str] = "weeklong.augment"
    for_images: ClassVar[bool] = False

    def __call__(self, windows: Tensor, generator: Generator) -> Tensor:
        raise NotImplementedError


def _as_chain(value: object) -> object:
    if value is None or value == "none":
        return ()
    return value if isinstance(value, list | tuple) else (value,)


def _only(for_images: bool) -> AfterValidator:
    def check(chain: tuple[Augmentation, ...]) -> tuple[Augmentation, ...]:
        for step in chain:
            if step.for_images != for_images:
                raise ValueError(
                    f"{step.name} is for {'image_views' if step.for_images else 'signals, not images'}"
                )
        return chain

    return AfterValidator(check)


Chain = Annotated[
    tuple[SerializeAsAny[Augmentation], ...], BeforeValidator(_as_chain), _only(for_images=False)
]
"""Augmentations applied in turn. A recipe may give a list, one alone, or `none`."""
ImageChain = Annotated[
    tuple[SerializeAsAny[Augmentation], ...], BeforeValidator(_as_chain), _only(for_images=True)
]


def apply_chain(chain: Sequence[Augmentation], windows: Tensor, generator: Generator) -> Tensor:
    for augmentation in chain:
        windows = augmentation(windows, generator)
    return windows


def normal(like: Tensor, generator: Generator, *shape: int) -> Tensor:
    return torch.randn(shape, device=like.device, dtype=like.dtype, generator=generator)


def uniform(like: Tensor, generator: Generator, *shape: int) -> Tensor:
    return torch.rand(shape, device=like.device, dtype=like.dtype, generator=generator)


def within(like: Tensor, generator: Generator, most: float, *shape: int) -> Tensor:
    """Uniform from minus `most` to `most`."""
    return (2 * uniform(like, generator, *shape) - 1) * most


def deal(
    pool: Sequence[Sequence[Augmentation]], windows: Tensor, generator: Generator
) -> tuple[Tensor, Tensor]:
    """Give each window one entry of the pool at random: the changed windows, and which entry each got.

    Shuffled windows are dealt out in turn, so each entry runs once, on its own share only.
    """
    order = uniform(windows, generator, len(windows)).argsort()
    first = int(torch.randint(len(pool), (), device=generator.device, generator=generator))
    changed, entries = torch.empty_like(windows), torch.empty_like(order)
    for entry, chain in enumerate(pool):
        share = order[(entry + first) % len(pool) :: len(pool)]
        if len(share):
            changed[share] = apply_chain(chain, windows[share], generator)
            entries.index_fill_(0, share, entry)
    return changed, entries


class OneOf(Augmentation):
    """Each window gets one entry of a pool, drawn at random."""

    name: str = "one-of"
    pool: tuple[Chain, ...] = Field(min_length=1)

    def __call__(self, windows: Tensor, generator: Generator) -> Tensor:
        return deal(self.pool, windows, generator)[0]
