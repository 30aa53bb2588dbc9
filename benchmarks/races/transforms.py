"""Augmentation and scalograms, on one core."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pywt
import torch
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline
from scipy.spatial.transform import Rotation as Turn

from races.race import Race, Timed, fastest, timed, within
from weeklong.augment.base import apply_chain
from weeklong.augment.rotation import Rotation
from weeklong.augment.timing import TimeWarp
from weeklong.features.scalogram import wavelet_transform
from weeklong.training.hardware import keep_freed_memory

REPEATS = 20
"""Of our side in each pair, which is too short to time alone."""


def _mean_of_repeats(job: Callable[[], torch.Tensor]) -> Timed:
    runs = [timed(job).seconds for _ in range(REPEATS)]
    return Timed(sum(runs) / REPEATS, job())


def _augment_by_scipy(windows: NDArray, warp: TimeWarp) -> NDArray:
    """With the same random draws as ours."""
    generator, (batch, channels, length) = torch.Generator().manual_seed(0), windows.shape
    speeds = 1 + warp.sd * torch.randn(batch, warp.knots + 2, generator=generator).numpy()
    axes = torch.randn(batch, channels // 3, 3, generator=generator).numpy()
    angles = (2 * torch.rand(batch, channels // 3, 1, generator=generator).numpy() - 1) * math.pi
    turns = axes / np.linalg.norm(axes, axis=2, keepdims=True) * angles
    time, knots = np.arange(length), np.linspace(0, length - 1, warp.knots + 2)
    changed = np.empty_like(windows)
    for window, speed, turn, out in zip(windows, speeds, turns, changed, strict=True):
        elapsed = CubicSpline(knots, speed)(time).clip(0.01).cumsum()
        places = (elapsed - elapsed[0]) * (length - 1) / (elapsed[-1] - elapsed[0])
        warped = np.array([np.interp(places, time, channel) for channel in window])
        out[:] = (Turn.from_rotvec(turn).as_matrix() @ warped.reshape(-1, 3, length)).reshape(out.shape)
    return changed


def _compare(ours: torch.Tensor, theirs: NDArray) -> str:
    return within("values", np.abs(ours.numpy() - theirs).max(), 1e-3)


def _one_training_core() -> None:
    torch.set_num_threads(1)
    keep_freed_memory()  # as the training loop has it; NumPy gains as much


def augment(_: Path) -> Iterator[Race]:
    _one_training_core()
    windows, chain = torch.randn(512, 6, 100), (TimeWarp(), Rotation())
    yield Race(
        "time warp and rotation of 512 windows of 6 x 100, on one core",
        "SciPy, window by window",
        50,
        lambda: _mean_of_repeats(lambda: apply_chain(chain, windows, torch.Generator().manual_seed(0))),
        lambda: _augment_by_scipy(windows.numpy(), chain[0]),
        _compare,
    )


def scalogram(_: Path) -> Iterator[Race]:
    _one_training_core()
    windows, scales = torch.randn(128, 3, 128), np.arange(1.0, 129)

    def by_pywavelets(method: str) -> NDArray:
        return pywt.cwt(windows.numpy(), scales, "morl", method=method)[0].transpose(1, 2, 0, 3)

    peers = {method: partial(by_pywavelets, method) for method in ("conv", "fft")}
    best = fastest(peers)
    yield Race(
        "128 windows of 3 x 128 at 128 scales, on one core",
        f"pywt.cwt of the whole batch, by {best}, its faster method",
        25,
        lambda: _mean_of_repeats(partial(wavelet_transform, windows, tuple(scales))),
        peers[best],
        _compare,
    )
