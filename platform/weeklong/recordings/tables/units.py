"""The unit of a table's samples."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from weeklong.channels import acceleration_channels, sensors
from weeklong.errors import InputError
from weeklong.recordings.recording import Findings, ReadSettings
from weeklong.recordings.tables.columns import Columns
from weeklong.recordings.tables.layout import Layout
from weeklong.remarks import Remark
from weeklong.storage import Location


class _Table(Protocol):
    file: Location
    findings: Findings
    columns: Columns
    layout: Layout


UNITS_PER_G = {"g": 1.0, "m/s2": 9.80665, "mg": 1000.0}
ANY_ACTIVITY_G = (0.6, 2.5)
"""The median magnitude is within these."""
GRAVITY_G = (0.8, 1.25)
GRAVITY_SAMPLES = 25
GRAVITY_S, LEAST_GRAVITY_G = 2, 0.45
LEAST_MEANS = 3
"""A single mean without gravity may be a sensor that was dropped or thrown."""
MIDDLES = (128, 512, 2048, 8192, 32768)
"""The count of 0 g, where counts have no sign."""


def unit_by_gravity(axes: NDArray[np.floating]) -> str | None:
    """Whole numbers may be counts, so they must show gravity more closely."""
    typical = _typical_magnitude(axes)
    unit = next((one for one, per_g in UNITS_PER_G.items() if _within(typical / per_g, ANY_ACTIVITY_G)), None)
    if unit in (None, "g") or (unit == "m/s2" and not _are_whole(axes)):
        return unit
    return unit if _middle(axes) is None and _shows_gravity(axes / UNITS_PER_G[unit]) else None


def conversion(
    rows: _Table, channels: Sequence[str], head: NDArray[np.float32], rate_hz: float, settings: ReadSettings
) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    """Return, as (channel, 1), what is taken from a cell, and the factor that then gives g and degrees a second."""
    zero, scale = np.zeros((len(channels), 1), np.float32), np.ones((len(channels), 1), np.float32)
    findings, names = rows.findings, list(rows.columns.channels)
    for at, channel in enumerate(channels):
        if (channel if channel in names else names[at]) in rows.columns.in_radians:
            scale[at] = np.degrees(1)
            findings.note("gyroscope unit", "Converted rotation from radians to degrees.")
    for sensor in sensors(channels):
        axes = [channels.index(channel) for channel in acceleration_channels(sensor)]
        own, counts = head[axes], settings.counts
        if not (counts or settings.unit) and _are_whole(own):
            scales = rows.layout.counts
            counts = next(
                (one for one in scales if len(scales) == 1 or _shows_gravity((own - one[1]) / one[0])), None
            )
        if counts:
            zero[axes], scale[axes] = counts[1], 1 / counts[0]
            findings.note(
                f"{sensor} unit",
                f"Converted {sensor} from counts: {counts[0]:g} a g, and {counts[1]:g} at 0 g.",
            )
        elif (
            unit := settings.unit or rows.layout.unit or (unit_by_gravity(own) if own.any() else "g")
        ) is None:
            raise InputError(f"{rows.file}: {_no_unit(sensor, own)}")
        elif unit != "g":
            scale[axes] = 1 / UNITS_PER_G[unit]
            findings.note(f"{sensor} unit", f"Converted {sensor} from {unit} to g.")
        _require_gravity(
            rows, sensor, (own - zero[axes]) * scale[axes], rate_hz, bool(settings.unit or settings.counts)
        )
    return zero, scale


def _require_gravity(rows: _Table, sensor: str, axes_g: NDArray, rate_hz: float, insists: bool) -> None:
    """Brisk movement has the magnitude of gravity, but it cancels out of a mean over seconds, and gravity does not."""
    axes_g = axes_g[:, axes_g.any(axis=0)]
    if axes_g.shape[1] < LEAST_MEANS * (size := round(GRAVITY_S * rate_hz)):
        return
    if (typical_g := _typical_magnitude(_means(axes_g, size))) < LEAST_GRAVITY_G:
        text = f"'{sensor}' shows no gravity: over {GRAVITY_S} s, its typical mean is {typical_g:.2f} g"
        if not insists:
            raise InputError(
                f"{rows.file}: {text}. Export raw acceleration, not filtered values or another sensor's. "
                "If it is raw, give --unit."
            )
        rows.findings.add(
            Remark(kind="doubt", topic="gravity", text=f"The sensor {text}.", unusable=True), sensor
        )


def _no_unit(sensor: str, axes: NDArray[np.floating]) -> str:
    middle = _middle(axes) or 0
    typical = _typical_magnitude(axes - middle)
    text = f"the typical magnitude of '{sensor}' is {typical:.4g}{f' around {middle}' if middle else ''}"
    if typical < 12 and not middle:
        return f"{text}, which is not gravity. Export raw acceleration, not filtered values. If it is raw, give --unit."
    guess = f"{2 ** round(np.log2(max(typical, 1)))}{f',{middle}' if middle else ''}"
    return (
        f"{text}, which is not gravity in g, m/s² or mg. If these are raw counts, give their scale from the maker's "
        f"manual, as in --counts {guess}. If they are in a unit, give --unit."
    )


def _middle(axes: NDArray[np.floating]) -> int | None:
    if not _are_whole(axes) or np.nanmin(axes) < 0:
        return None
    return next(
        (one for one in MIDDLES if _typical_magnitude(axes - one) < 0.4 * _typical_magnitude(axes)), None
    )


def _shows_gravity(axes_g: NDArray[np.floating]) -> bool:
    """Movement cancels out of a mean of many samples."""
    axes_g = axes_g[:, np.abs(axes_g).sum(axis=0) > 0]
    size = min(GRAVITY_SAMPLES, max(axes_g.shape[1], 1))
    return _within(_typical_magnitude(_means(axes_g, size)), GRAVITY_G)


def _means(axes: NDArray[np.floating], size: int) -> NDArray[np.float64]:
    return axes[:, : axes.shape[1] // size * size].reshape(3, -1, size).mean(axis=2, dtype=float)


def _are_whole(axes: NDArray[np.floating]) -> bool:
    return not np.nan_to_num(axes % 1).any()


def _within(value: float, bounds: tuple[float, float]) -> bool:
    return bounds[0] < value < bounds[1]


def _typical_magnitude(axes: NDArray[np.floating]) -> float:
    magnitudes = np.linalg.norm(axes.astype(np.float64), axis=0)
    recorded = magnitudes[magnitudes > 0]
    return float(np.median(recorded)) if len(recorded) else 0.0
