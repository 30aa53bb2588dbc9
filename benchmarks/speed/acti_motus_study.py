"""What a study would write with acti-motus: a folder of .cwa pairs to each day's minutes. It imports no weeklong."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import actfast
import numpy as np
import pandas as pd

from benchmarks import acti_motus

RATE_HZ, OWN_RATE_HZ = 50, 30
HOUR_NS = 3600 * 10**9


def read(file: Path) -> tuple[np.ndarray, np.ndarray]:
    series = next(one for one in actfast.read(file)["timeseries"].values() if "acceleration" in one)
    return series["datetime"], series["acceleration"]


def on_grid(times_ns: np.ndarray, samples: np.ndarray, grid_ns: np.ndarray) -> pd.DataFrame:
    first, stop = np.searchsorted(times_ns, grid_ns[[0, -1]])
    own = slice(max(first - 1, 0), stop + 1)
    at, known = (grid_ns - grid_ns[0]).astype(float), (times_ns[own] - grid_ns[0]).astype(float)
    axes = {axis: np.interp(at, known, samples[own, axis]).astype(np.float32) for axis in range(3)}
    return pd.DataFrame(axes, pd.DatetimeIndex(grid_ns))


def minutes(thigh: Path, tuned: bool) -> pd.DataFrame:
    sensors = {"thigh": read(thigh), "back": read(thigh.with_name(thigh.name.replace("_T.", "_B.")))}
    if tuned:
        first_ns, last_ns = (
            max(own[0][0] for own in sensors.values()),
            min(own[0][-1] for own in sensors.values()),
        )
        parts = []
        for start_ns in range(first_ns, last_ns - 60 * 10**9, 6 * HOUR_NS):
            grid_ns = start_ns + np.arange(0, min(6 * HOUR_NS, last_ns - start_ns), 1e9 / OWN_RATE_HZ).astype(
                int
            )
            tables = {name: on_grid(*own, grid_ns) for name, own in sensors.items()}
            parts.append(acti_motus.features(tables, OWN_RATE_HZ))
        features = {name: pd.concat([part[name] for part in parts]) for name in sensors}
        features = {name: own[~own.index.duplicated()] for name, own in features.items()}
    else:
        tables = {name: pd.DataFrame(own[1], pd.DatetimeIndex(own[0])) for name, own in sensors.items()}
        # In one piece, a week takes 12 GB.
        features = acti_motus.features(tables, RATE_HZ, by_day=len(tables["thigh"]) > 48 * 3600 * RATE_HZ)
    seconds = acti_motus.activities(features).fillna("not_worn")
    days = seconds.groupby(seconds.index.normalize().rename("date")).value_counts().unstack(fill_value=0) / 60
    return days.add_suffix("_min").assign(subject=thigh.name.removesuffix("_T.cwa"))


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("out", type=Path)
    parser.add_argument("--cores", type=int, default=1)
    parser.add_argument(
        "--tuned", action="store_true", help="spare it its FFT by straight lines to its own rate"
    )
    options = parser.parse_args(arguments)
    files, work = sorted(options.folder.glob("*_T.cwa")), partial(minutes, tuned=options.tuned)
    with ProcessPoolExecutor(options.cores) as pool:
        pd.concat((map if len(files) == 1 else pool.map)(work, files)).to_csv(options.out)


if __name__ == "__main__":
    main()
