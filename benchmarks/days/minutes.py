"""One real person's pieces of each activity, from which their days are stitched."""

from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import signal

RATE_HZ = 25
CHANNELS = [f"{sensor}_{axis}" for sensor in ("back", "thigh") for axis in "xyz"]
KINDS = {1: "walking", 2: "running", 6: "standing", 7: "sitting", 8: "lying", 13: "cycling"}
"""By HARTH's codes. This benchmark runs on earlier releases too, so it imports only public names."""
SHORTEST_S, WALK_S, EDGE_S = 30, 30, 3
STILL_S, STILL_PIECES = 13, 3
SLOW_SPM, BRISK_SPM = 93, 107
"""Walking between these is left out, as nobody has counted on which side of 100 steps a minute it is."""
Pieces = dict[str, list[NDArray[np.float32]]]


def spectral_spm(thigh: NDArray, rate_hz: float, strides_hz: tuple[float, float] = (0.33, 2)) -> float:
    """Return the cadence whose stride's first three harmonics have the largest product in the spectrum."""
    hz, power = signal.welch(thigh, rate_hz, nperseg=round(30 * rate_hz), nfft=8192, axis=0)
    tried_hz = np.arange(*strides_hz, 0.001)
    scores = sum(np.interp(harmonic * tried_hz, hz, np.log(power.sum(1))) for harmonic in (1, 2, 3))
    return float(120 * tried_hz[np.argmax(scores)])


def pieces_of(file: Path) -> Pieces:
    """Return the pieces (time, channel) of each kind. Walking is `slow` or `brisk`.

    Nobody slept in these recordings, so `asleep` is the stillest seconds of their lying.
    """
    table, pieces = pd.read_parquet(file), defaultdict(list)
    is_new = (table["label"] != table["label"].shift()) | (table["timestamp"].diff().dt.total_seconds() > 0.1)
    for _, bout in table.groupby(is_new.cumsum()):
        kind = KINDS.get(bout["label"].iloc[0])
        if kind is None or len(bout) < 50 * (SHORTEST_S + 2 * EDGE_S) // (2 if kind == "standing" else 1):
            continue
        samples = signal.resample_poly(bout[CHANNELS].to_numpy(np.float32), 1, 2, padtype="line")
        samples = samples[EDGE_S * RATE_HZ : -EDGE_S * RATE_HZ].astype(np.float32)
        if kind != "walking":
            pieces[kind].append(samples)
            continue
        for first in range(0, len(samples) - WALK_S * RATE_HZ + 1, WALK_S * RATE_HZ):
            walk = samples[first : first + WALK_S * RATE_HZ]
            spm = spectral_spm(walk[:, 3:], RATE_HZ, (0.5, 1.2))
            if not SLOW_SPM < spm < BRISK_SPM:
                pieces["slow" if spm <= SLOW_SPM else "brisk"].append(walk)
    if "lying" in pieces:
        size = STILL_S * RATE_HZ
        parts = [own[at : at + size] for own in pieces["lying"] for at in range(0, len(own) - size + 1, size)]
        pieces["asleep"] = sorted(parts, key=lambda own: own[:, 3:].std(0).sum())[:STILL_PIECES]
    return dict(pieces)


def is_enough(pieces: Pieces) -> bool:
    return {"lying", "sitting", "standing"} <= set(pieces) and bool({"slow", "brisk"} & set(pieces))
