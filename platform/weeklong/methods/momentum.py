"""A copy of a network that follows it slowly, as the target of BYOL, MoCo and a student."""

import copy
from typing import TypeVar

import torch
from torch import nn

Network = TypeVar("Network", bound=nn.Module)


def frozen_copy(network: Network) -> Network:
    return copy.deepcopy(network).requires_grad_(False)


@torch.no_grad()
def follow(target: nn.Module, online: nn.Module, momentum: float) -> None:
    torch._foreach_lerp_(list(target.parameters()), list(online.parameters()), 1 - momentum)
