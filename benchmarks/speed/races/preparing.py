"""Read, calibrate, resample and detect wear. Both sides end with all the samples in memory."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from typing import NamedTuple

import numpy as np
import skdh
from numpy.typing import NDArray
from skdh.utility.internal import apply_resample
from threadpoolctl import threadpool_limits

from weeklong.prepare.resampling import resample
from weeklong.prepare.settings import PrepareSettings
from weeklong.prepare.steps import prepare
from weeklong.recordings.devices.axivity import read_cwa
from weeklong.recordings.format import RawFile
from weeklong.recordings.recording import NS_PER_S, Chunk, Findings, Recording
from weeklong.storage import Location

from benchmarks.simulated_files import clean_file
from benchmarks.speed.races.race import Race, timed, within

RATE_HZ = 50.0
HOURS = 26
"""The peer fits on whole half days, and on no less than a day, so this is the tiny size too."""


class PeerResult(NamedTuple):
    times_s: NDArray
    samples: NDArray
    worn_ranges: NDArray


def ours(file: Path, sensor: str = "back") -> list[Chunk]:
    findings = Findings()
    recording = Recording((read_cwa(RawFile.at(Location.of(file)), sensor, findings),), findings)
    return list(resample(prepare(recording, PrepareSettings(), from_device=True), RATE_HZ))


def theirs(file: Path) -> PeerResult:
    """With DETACH, its method that also judges wear from movement and temperature."""
    read = skdh.io.ReadCwa().predict(file=str(file))
    # The default asks for 72 hours, and leaves a shorter file as it is. The temperature term is left out,
    # as in ours. The simulated back never has x up, so the default coverage of the sphere is waived.
    calibration = skdh.preprocessing.CalibrateAccelerometer(min_hours=24, sphere_crit=-1)
    samples = calibration.predict(time=read["time"], accel=read["accel"], fs=RATE_HZ)["accel"]
    grid_s = np.arange(read["time"][0], read["time"][-1], 1 / RATE_HZ)
    grid_s, (samples, temperature_c) = apply_resample(
        time=read["time"], time_rs=grid_s, data=(samples, read["temperature"]), aa_filter=False, fs=RATE_HZ
    )
    wear = skdh.preprocessing.DETACH().predict(
        time=grid_s, accel=samples, temperature=temperature_c, fs=RATE_HZ
    )
    return PeerResult(grid_s, samples, wear["wear"])


def compare(chunks: list[Chunk], peer: PeerResult) -> str:
    own, minute = Chunk.join(chunks), int(60 * RATE_HZ)
    firsts = np.arange(0, len(own) - 2 * minute, minute)
    matching = np.searchsorted(peer.times_s, own.times_ns[firsts] / NS_PER_S)
    differences_g = [
        np.linalg.norm(
            own.samples[:, one : one + minute].mean(axis=1)
            - peer.samples[other : other + minute].mean(axis=0)
        )
        for one, other in zip(firsts, matching, strict=True)
    ]
    worn = ((peer.worn_ranges[:, :1] <= matching) & (matching < peer.worn_ranges[:, 1:])).any(axis=0)
    means = within("the median minute's mean (mg)", 1000 * np.median(differences_g), 15)
    return f"{means}; {within('wear (share of minutes)', np.mean(worn != (own.not_worn[firsts] == 0)), 0.05)}"


def prepare_file(folder: Path, tiny: bool) -> Iterator[Race]:
    file = clean_file(folder, HOURS)
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):  # the peer's, about time zones
        yield Race(
            f"read, calibrate, resample and detect wear in {HOURS} hours of one sensor, on one core",
            f"scikit-digital-health {skdh.__version__}",
            lambda: ours(file),
            lambda: theirs(file),
            compare,
            # The peer does not look for the mounting, and nor do we on a hip.
            lambda _: {
                "without_mounting_s": median(timed(lambda: ours(file, "hip")).seconds for _ in range(5))
            },
        )
