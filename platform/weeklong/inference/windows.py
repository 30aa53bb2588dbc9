"""Checks of the windows that a user gives to a model from Python. Bad ones would get answers that look right."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from weeklong.channels import acceleration_channels, sensors
from weeklong.errors import InputError

MOST_TYPICAL_G = 4
"""A worn sensor's median is about 1 g, which is 9.8 in m/s² and 1,000 in mg."""
BRISK_G, LEAST_BRISK_S, UPRIGHT_G = 0.15, 30, -0.25
"""In brisk movement a person is upright, so that a back's or a thigh's x is about -1 g. A cyclist's is about -0.6 g."""
ALL_GRAVITY_G = 0.9
"""No other axis has this much then."""


def require_shape(shape: Sequence[int], channels: Sequence[str], samples: int | None) -> None:
    """Refuse what is not (batch, channel, time). If `samples` is None, any length will do."""
    found = tuple(shape)
    if len(found) == 3 and min(found) > 0 and found[1] == len(channels) and samples in (None, found[2]):
        return
    advice = f" The channels are {', '.join(channels)}."
    if len(found) == 3 and found[2] == len(channels):
        advice = " These seem to be (batch, time, channel), so swap their last two axes."
    raise InputError(
        f"The model takes windows of shape (batch, {len(channels)}, {samples or 'time'}), not {found}.{advice}"
    )


def require_values(windows: NDArray[np.floating], channels: Sequence[str]) -> None:
    """Refuse windows with a missing value, or whose acceleration is not in g."""
    if not (finite := np.isfinite(windows)).all():
        window, channel, sample = np.unravel_index(finite.argmin(), finite.shape)
        raise InputError(
            f"The windows hold {np.count_nonzero(~finite):,} NaN or infinite values, the first in window {window}, "
            f"channel {channels[channel]}, at sample {sample}. Fill the holes, or leave those windows out."
        )
    for sensor in sensors(channels):
        if axes := [channels.index(name) for name in acceleration_channels(sensor) if name in channels]:
            typical = np.median(np.linalg.norm(windows[:: -(-len(windows) // 256), axes], axis=1))
            if typical > MOST_TYPICAL_G:
                raise InputError(
                    f"The model takes acceleration in g, where gravity is 1, but the {sensor}'s is typically "
                    f"{typical:.3g}. Divide m/s² by 9.81, or mg by 1,000."
                )


def require_upright(windows: NDArray[np.floating], channels: Sequence[str], rate_hz: float) -> None:
    """For a model that has learned HUNT4's axes, refuse windows whose movement shows other axes."""
    second, some, means_g = round(rate_hz), windows[:: -(-len(windows) // 256)], []
    for sensor in sorted({"back", "thigh"} & set(sensors(channels))):
        own = some[:, [channels.index(name) for name in acceleration_channels(sensor)]]
        seconds = own[..., : own.shape[2] // second * second].reshape(
            len(own), 3, own.shape[2] // second, second
        )
        is_brisk = np.linalg.norm(seconds, axis=1).std(2) > BRISK_G
        if is_brisk.sum() >= LEAST_BRISK_S:
            means_g.append(np.median(seconds.mean(3).transpose(0, 2, 1)[is_brisk], axis=0))
    if means_g and all(x > UPRIGHT_G or max(abs(y), abs(z)) > ALL_GRAVITY_G for x, y, z in means_g):
        raise InputError(
            f"The model takes {', '.join(channels)}, where x is about -1 g in walking. In these windows' brisk "
            f"movement it is {means_g[0][0]:+.1f} g, so the axes seem to be in another order. "
            "`read_recording(...).to_frame()` gives them as the model takes them."
        )
