"""How long and how fast to train."""

import math
from typing import Literal

import torch
from pydantic import Field, NonNegativeInt, PositiveFloat, PositiveInt
from torch import nn

from weeklong.settings import Settings, unset
from weeklong.training.objective import Objective


class TrainSettings(Settings):
    batch_size: int = Field(128, ge=2, le=65536)
    """Of all workers together."""
    epochs: PositiveFloat = 20
    steps: PositiveInt | None = None
    """Replaces `epochs` and `min_steps`."""
    min_steps: NonNegativeInt = 0
    extra_steps: NonNegativeInt = unset(0)
    """Added to what the keys above come to, for a twin that is given another model's further training."""
    optimiser: Literal["sgd", "adam", "adamw"] = "adam"
    learning_rate: PositiveFloat = 1e-3
    momentum: float = Field(0.9, ge=0, lt=1)
    """For SGD."""
    weight_decay: float = Field(0.0, ge=0)
    conv_l2: float = Field(0.0, ge=0)
    """Adds this times the sum of the squared convolution kernels to what is minimised, as Keras does."""
    schedule: Literal["constant", "cosine", "linear", "exponential"] = "cosine"
    warmup_share: float = Field(0.0, ge=0, lt=1)
    final_rate_share: float = Field(0.0, ge=0, le=1)
    """Where the schedule ends, as a share of `learning_rate`."""
    precision: Literal["auto", "float32"] = "auto"
    cuda_graph: bool = unset(False)
    """On one GPU, launch each step as one CUDA graph, if the method allows it."""
    compile: bool = unset(False)
    """On a GPU, pass the encoder through `torch.compile`. That needs a C compiler, and takes about a minute."""

    tf32: bool = unset(False)
    """On a GPU, let products in float32 use TensorFloat-32. That includes those of the losses and augmentations."""

    def total_steps(self, windows: int) -> int:
        steps = self.steps or max(math.ceil(self.epochs * windows / self.batch_size), self.min_steps, 1)
        return steps + self.extra_steps

    def rate_at(self, step: int, steps: int) -> float:
        """Return the learning rate. It depends on the step alone, so a checkpoint needs no state for it."""
        warmup = round(self.warmup_share * steps)
        if step < warmup:
            return self.learning_rate * (step + 1) / warmup
        done, final = (step - warmup) / max(steps - warmup, 1), self.final_rate_share
        shares = {
            "constant": 1.0,
            "cosine": final + (1 - final) * (1 + math.cos(math.pi * done)) / 2,
            "linear": final + (1 - final) * (1 - done),
            "exponential": max(final, 1e-6) ** done,
        }
        return self.learning_rate * shares[self.schedule]

    def build_optimiser(self, model: Objective) -> torch.optim.Optimizer:
        """Each group has a `rate_share`, for the loop to apply."""
        kernels = {module.weight for module in model.modules() if isinstance(module, nn.Conv1d | nn.Conv2d)}
        shares = {one: share for part, share in model.rate_shares().items() for one in part.parameters()}
        trained = [parameter for parameter in model.parameters() if parameter.requires_grad]
        groups = [
            {
                "params": [one for one in trained if (shares.get(one, 1), one in kernels) == (share, kernel)],
                "weight_decay": self.weight_decay + 2 * self.conv_l2 * kernel,
                "rate_share": share,
            }
            for share in dict.fromkeys([1, *shares.values()])
            for kernel in (True, False)
        ]
        if self.optimiser == "sgd":
            return torch.optim.SGD(groups, self.learning_rate, self.momentum)
        kind = torch.optim.AdamW if self.optimiser == "adamw" else torch.optim.Adam
        return kind(groups, self.learning_rate, fused=not any(one.is_meta for one in trained))
