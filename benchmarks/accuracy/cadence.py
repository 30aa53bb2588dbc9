"""Cadence on real recordings: beside the spectrum of sens-thigh's steady blocks, and beside acti-motus.

DATA is a folder with sens-thigh and har70plus. It needs the `bench` extra.
"""

import argparse
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from actimotus import cadence
from numpy.typing import NDArray
from scipy import signal

import weeklong
from weeklong.measures.thigh import SIGNALS, thigh_seconds
from weeklong.recordings.labels.harth import CODES

from benchmarks.days.minutes import spectral_spm

AXES = ["thigh_x", "thigh_y", "thigh_z"]
STORED_HZ = 25
"""The built-in model's rate, at which `predict` finds the cadence."""
THINNINGS = [("50 Hz", 1, False)] + [
    (f"{50 / every:g} Hz{', filtered' * filtered}", every, filtered)
    for every in (2, 4)
    for filtered in (False, True)
]


def _bouts(frame: pd.DataFrame, key: str, shortest_s: float) -> Iterator[tuple[str, pd.DataFrame, float]]:
    seconds = (frame["timestamp"] - frame["timestamp"].iloc[0]).dt.total_seconds()
    names = frame[key].astype(object).fillna("")
    for _, own in frame.groupby(((names != names.shift()) | (seconds.diff() > 0.3)).cumsum()):
        if (length_s := np.ptp(seconds[own.index])) >= shortest_s:
            yield names[own.index[0]], own, (len(own) - 1) / length_s


def ours(own: pd.DataFrame, rate_hz: float, running: bool = False) -> NDArray:
    samples = signal.resample(own[AXES].to_numpy(), round(len(own) * STORED_HZ / rate_hz)).T
    return thigh_seconds(np.ascontiguousarray(samples, np.float32), STORED_HZ)[
        SIGNALS.index("running_spm" if running else "cadence_spm")
    ]


def theirs(samples: NDArray, rate_hz: float, running: bool = False) -> NDArray:
    """acti-motus's cadence for each second. Its window looks ahead, so it is moved by half of that."""
    at_30_hz = signal.resample(samples, round(len(samples) * 30 / rate_hz))
    angle = cadence.long_axis_angle(pd.DataFrame(at_30_hz * (-1, 1, 1), columns=["acc_x", "acc_y", "acc_z"]))
    bands = (
        {"stride_band": cadence.RUN_STRIDE_BAND, "search_band": cadence.RUN_SEARCH_BAND} if running else {}
    )
    return np.append([np.nan] * 2, 60 * cadence.step_rate(angle, 30, **bands))


def steady_blocks(folder: Path) -> pd.DataFrame:
    rows = []
    for file in sorted(folder.glob("*.parquet")):
        frame = pd.read_parquet(file)
        if len(frame := frame[frame["condition"] == "laboratory"] if "condition" in frame else frame[:0]):
            for name, own, rate_hz in _bouts(frame, "detail", 60):
                if name.startswith(("walking", "running")):
                    each = (
                        ours(own, rate_hz, name.startswith("running")),
                        theirs(own[AXES].to_numpy(), rate_hz, name.startswith("running")),
                    )
                    rows.append(
                        (
                            file.stem,
                            name,
                            spectral_spm(own[AXES].to_numpy(), rate_hz),
                            *map(np.nanmedian, each),
                        )
                    )
    return pd.DataFrame(rows, columns=["subject", "block", "spectrum", "ours", "acti-motus"])


def walking_seconds(folder: Path) -> pd.DataFrame:
    rows = [
        (file.stem, *pair)
        for file in sorted(folder.glob("*.parquet"))
        for name, own, rate_hz in _bouts(pd.read_parquet(file), "label", 10)
        if name == CODES["walking"]
        for pair in zip(ours(own, rate_hz), theirs(own[AXES].to_numpy(), rate_hz), strict=False)
    ]
    return pd.DataFrame(rows, columns=["subject", "ours", "theirs"]).dropna(subset="theirs")


def thinned(data: Path) -> pd.DataFrame:
    """Return each person's steps by `predict` at lower rates, as a share of those at 50 Hz, and their fast seconds."""
    model, rows = weeklong.load_model(), {}
    warnings.simplefilter("ignore")
    for file in sorted([*(data / "harth-part").glob("*.parquet"), *(data / "har70plus").glob("*.parquet")]):
        table, row = pd.read_parquet(file).drop(columns="label"), {}
        for name, every, filtered in THINNINGS:
            own = table.copy()
            if filtered:
                axes = own.filter(regex="_[xyz]$").columns
                own[axes] = signal.filtfilt(signal.firwin(20 * every + 1, 0.9 / every), 1, own[axes], axis=0)
            with tempfile.TemporaryDirectory() as scratch:
                own[::every].to_parquet(copy := Path(scratch) / "P1.parquet")
                timeline = model.predict(weeklong.read_recording(copy))
            row[name] = weeklong.measure(timeline).days["steps"].sum()
            walking_spm = timeline.loc[timeline["activity"] == "walking", "cadence_spm"]
            row[f"walking, {name}"], row[f"over 170, {name}"] = len(walking_spm), (walking_spm > 170).sum()
        rows[file.stem] = row
    return pd.DataFrame(rows).T


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument(
        "--thinned", action="store_true", help="compare the steps at 50, 25 and 12.5 Hz instead"
    )
    options = parser.parse_args(arguments)
    data = options.data
    if options.thinned:
        people = thinned(data)
        for name, *_ in THINNINGS:
            errors = (people[name] / people["50 Hz"] - 1).abs()
            fast = people[f"over 170, {name}"].sum() / people[f"walking, {name}"].sum()
            print(
                f"{name}: steps differ by up to {errors.max():.1%} ({errors.idxmax()}), "
                f"and by over 3% for {(errors > 0.03).sum()} people; {fast:.3%} of walking is over 170"
            )
        return
    blocks = steady_blocks(data / "sens-thigh")
    for method in ("spectrum", "acti-motus"):
        near = (blocks[method] / blocks["ours"] - 1).abs() <= 0.05
        print(f"Within 5% of {method}: {near.sum()} of {len(near)} blocks\n{blocks[~near].round()}")
    walking = walking_seconds(data / "har70plus")
    near, none = (walking["ours"] / walking["theirs"] - 1).abs() <= 0.1, walking["ours"].isna()
    print(
        f"HAR70+: of {len(near):,} s of walking, {near.mean():.1%} are within 10%; {none.mean():.1%} have none"
    )
    medians = walking.groupby("subject").median()
    most = (medians["ours"] / medians["theirs"] - 1).abs().max()
    print(
        f"People's medians, {medians['ours'].min():.0f} to {medians['ours'].max():.0f}, differ by up to {most:.1%}"
    )


if __name__ == "__main__":
    main()
