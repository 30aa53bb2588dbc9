"""What all the shards of one ingest share."""

import hashlib
from collections import Counter

from weeklong.channels import acceleration_channels, sensor_of
from weeklong.errors import InputError
from weeklong.ingest.channels import own_channels, require_channels
from weeklong.ingest.discovery import Cohort
from weeklong.ingest.settings import IngestSettings
from weeklong.prepare.mounting.network import load_network, network_name
from weeklong.recordings.recording import Source
from weeklong.shards.manifest import Stored

PROCESSING_VERSION = 6
"""Raise this when the same files and settings would give other samples: stored shards are then made again."""
RECORDINGS_POLLED = 15
MOST_FAULTS = 300
"""If so many recordings from all over a cohort fail and none is read, the cause is one that they share."""


class Plan(Stored):
    processing_version: int = PROCESSING_VERSION
    channels: tuple[str, ...]
    rate_hz: float
    recorded_rate_hz: float
    """The commonest nominal rate, which is stored unless another is asked for."""
    settings: IngestSettings
    """Without `resample_hz`, so that asking for the recordings' own rate changes nothing."""

    mounting_digest: str = ""

    @property
    def key(self) -> str:
        return hashlib.sha256(self.model_dump_json(exclude={"recorded_rate_hz"}).encode()).hexdigest()[:16]

    @classmethod
    def of(cls, channels: tuple[str, ...], recorded_rate_hz: float, settings: IngestSettings) -> "Plan":
        return cls(
            channels=channels,
            rate_hz=settings.resample_hz or recorded_rate_hz,
            recorded_rate_hz=recorded_rate_hz,
            settings=settings.model_copy(update={"resample_hz": None}),
            mounting_digest=load_network(network_name(settings.mounting)).digest,
        )


def make_plan(cohort: Cohort, settings: IngestSettings) -> Plan:
    """Take the channels and the rate that are most common among some recordings spread over the cohort."""
    channels: Counter[tuple[str, ...]] = Counter()
    rates_hz: Counter[float] = Counter()
    faults: list[str] = []
    stride = max(len(cohort.sources) // RECORDINGS_POLLED, 1)
    for source in (source for first in range(stride) for source in cohort.sources[first::stride]):
        try:
            described, own_rate_hz = source.describe(settings)
            own = own_channels(source, described, settings)
            require_channels(source, own, settings.channels, settings)
        except Exception as error:
            faults.append(reason_for(source, error))
            if len(faults) == MOST_FAULTS and not channels:
                break
            continue
        channels[tuple(name for name in own if sensor_of(name) not in settings.optional_sensors)] += 1
        rates_hz[own_rate_hz] += 1
        if channels.total() == RECORDINGS_POLLED:
            break
    if not channels:
        raise nothing_readable(cohort, faults)
    commonest = max(channels, key=lambda own: (channels[own], len(own)))
    optional = tuple(name for sensor in settings.optional_sensors for name in acceleration_channels(sensor))
    return Plan.of(settings.channels or (*optional, *commonest), rates_hz.most_common(1)[0][0], settings)


def reason_for(source: Source, error: Exception) -> str:
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, OSError):
        return f"Cannot read {source.files[0]}: {error}"
    return (
        f"Reading {source.files[0]} failed unexpectedly ({type(error).__name__}: {str(error)[:300]}). "
        "If the file is sound, this is a fault in weeklong."
    )


def nothing_readable(cohort: Cohort, faults: list[str]) -> InputError:
    if len(faults) == 1:
        return InputError(faults[0])
    return InputError(
        f"None of the {len(faults)} recordings tried in {cohort.folder} can be read. The first: {faults[0]}"
    )
