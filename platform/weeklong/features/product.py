"""Applying a fixed linear transform."""

import torch
from torch import Tensor

from weeklong.features.precision import full_precision


def product(values: Tensor, matrix: Tensor) -> Tensor:
    """`values @ matrix` in float32, by oneDNN where it can. On AMD's processors, that beats MKL's `@`."""
    by_onednn = getattr(torch.ops.mkldnn, "_linear_pointwise", None)
    with full_precision(values):
        if by_onednn is None or not values.is_cpu or values.requires_grad or torch.compiler.is_compiling():
            return values.float() @ matrix
        return by_onednn(values.float(), matrix.T, None, "none", [], "")
