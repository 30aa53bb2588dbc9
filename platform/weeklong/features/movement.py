"""Acceleration as posture and movement."""

import torch
from torch import Tensor
from torch.nn import functional


def split_movement(windows: Tensor) -> tuple[Tensor, Tensor]:
    """Each sensor's mean (batch, sensor, 3), which is mostly gravity, and the rest (batch, sensor, 5, time).

    The rest is given on the three axes, along the mean, and as its length across the mean. Turning the
    sensor does not change the last two.
    """
    axes = windows.unflatten(1, (-1, 3))
    gravity = axes.mean(3, keepdim=True)
    rest = axes - gravity
    along = (rest * functional.normalize(gravity, dim=2)).sum(2, keepdim=True)
    across = (rest.square().sum(2, keepdim=True) - along.square()).clamp_min(1e-8).sqrt()
    return gravity.squeeze(3), torch.cat([rest, along, across], 2)


def running_mean(windows: Tensor, samples: int) -> Tensor:
    """Over an odd number of samples. Beyond its ends, a window keeps its end values."""
    first, last = (end.expand(-1, -1, samples // 2) for end in (windows[..., :1], windows[..., -1:]))
    sums, span, done, parts = torch.cat([first, windows, last], 2), 1, 0, []
    # Sums of 1, 2, 4... neighbours make up any span. A convolution is slower, and a running sum loses digits.
    while done < samples:
        if samples & span:
            parts.append(sums.narrow(2, done, windows.shape[2]))
            done += span
        if done < samples:
            sums, span = sums[..., :-span] + sums[..., span:], 2 * span
    return sum(parts[1:], parts[0]) / samples
