"""Write the simulator's strides: the mean harmonics of each gait in a folder of HARTH's Parquet files."""

import argparse
import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from weeklong.recordings.labels.harth import CODES, RATE_HZ
from weeklong.simulator.body import GAITS_FILE, HARMONICS, MOVEMENTS

SAMPLES = 160
CHANNELS = [f"{sensor}_{axis}" for sensor in ("back", "thigh") for axis in "xyz"]
LEFT_OUT = "S009"
"""Its back sensor is half-turned."""


def strides(table: pd.DataFrame, activity: str) -> Iterator[np.ndarray]:
    """(channel, harmonic) of each window, at the stride rate that explains most of it."""
    whole = len(table) // SAMPLES * SAMPLES
    pure = (table["label"].fillna(0).to_numpy()[:whole].reshape(-1, SAMPLES) == CODES[activity]).all(1)
    rates_hz, taper = MOVEMENTS[activity].stride_hz * np.geomspace(0.75, 1.33, 120), np.hanning(SAMPLES)
    waves = np.exp(-2j * np.pi * rates_hz[:, None, None] * HARMONICS * np.arange(SAMPLES)[:, None] / RATE_HZ)
    for window in table[CHANNELS].to_numpy()[:whole].reshape(-1, SAMPLES, 6)[pure][:60]:
        harmonics = (window - window.mean(0)).T * taper @ waves * 2 / taper.sum()
        yield harmonics[(np.abs(harmonics) ** 2).sum((1, 2)).argmax()]


def mean_stride(found: np.ndarray) -> np.ndarray:
    """Each is first moved in time to match the rest. Sizes are averaged apart, or they would cancel."""
    shifts = np.exp(2j * np.pi * np.arange(100)[:, None] / 100 * HARMONICS)
    mean = found[0]
    for _ in range(8):
        best = ((found * mean.conj()).sum(1) @ shifts.T).real.argmax(1)
        mean = (found * shifts[best, None]).mean(0)
    return np.abs(found).mean(0) * np.exp(1j * np.angle(mean))


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--out", type=Path, default=GAITS_FILE)
    options = parser.parse_args(arguments)
    files = sorted(options.folder.glob("*.parquet"))
    tables, lines = [pd.read_parquet(file) for file in files if file.stem != LEFT_OUT], []
    for activity in (name for name, own in MOVEMENTS.items() if own.stride_hz and not own.like):
        mean = mean_stride(np.array([stride for table in tables for stride in strides(table, activity)]))
        figures = {"size_g": np.abs(mean).round(3).tolist(), "phase_rad": np.angle(mean).round(2).tolist()}
        lines.append(f"{json.dumps(activity)}: {json.dumps(figures)}")
    options.out.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main()
