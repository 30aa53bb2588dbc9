"""Keeping sensitive arithmetic out of mixed precision."""

from contextlib import AbstractContextManager

import torch


def full_precision(like: torch.Tensor) -> AbstractContextManager[object]:
    """Inside, products on the device of `like` keep their inputs' type."""
    return torch.autocast("cuda" if like.is_cuda else "cpu", enabled=False)
