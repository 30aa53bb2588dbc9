"""What all the shards of one ingest share: the rate, the channels and the settings."""

import hashlib
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from weeklong.channels import acceleration_channels, lacking_sensors, renamed, sensor_of, sensors
from weeklong.errors import InputError
from weeklong.ingest.discovery import Cohort
from weeklong.ingest.settings import IngestSettings
from weeklong.prepare.mounting.network import load_network, network_name
from weeklong.recordings.recording import Chunk, Source
from weeklong.shards.manifest import Stored

PROCESSING_VERSION = 7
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

    def without(self, flags: Iterable[str]) -> "Plan":
        """Return the plan as it would be if these reading flags had not been given."""
        return self.model_copy(update={"settings": self.settings.model_copy(update=dict.fromkeys(flags))})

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


def own_channels(source: Source, channels: Sequence[str], settings: IngestSettings) -> tuple[str, ...]:
    new = renamed(channels, settings.renames)
    if len(set(new)) < len(new):
        raise InputError(f"--rename gives two sensors of {source.files[0]} the same name.")
    return new


def require_channels(
    source: Source, own: Sequence[str], wanted: Sequence[str], settings: IngestSettings
) -> None:
    excused = set(settings.optional_sensors) - set(sensors(own))
    if not (missing := [name for name in wanted if name not in own and sensor_of(name) not in excused]):
        return
    if settings.channels:
        raise InputError(
            f"The model needs {', '.join(missing)}, but {source.files[0]} has only {', '.join(own)}. "
            + lacking_sensors(missing, own)
        )
    raise InputError(
        f"{source.files[0]} lacks {', '.join(missing)}, which the other recordings have. "
        f"Ingest it into a folder of its own, or give --optional-sensor {sensor_of(missing[0])}."
    )


def in_order(chunks: Iterable[Chunk], own: Sequence[str], wanted: Sequence[str]) -> Iterator[Chunk]:
    """Put the channels in the wanted order. A sensor that is lacking becomes zeros, and not worn."""
    if tuple(own) == tuple(wanted):
        yield from chunks
        return
    rows = {new: own.index(channel) for new, channel in enumerate(wanted) if channel in own}
    bits = {new: sensors(own).index(name) for new, name in enumerate(sensors(wanted)) if name in sensors(own)}
    lacking = sum(1 << new for new in range(len(sensors(wanted))) if new not in bits)
    for chunk in chunks:
        samples = np.zeros((len(wanted), len(chunk)), np.float32)
        samples[list(rows)] = chunk.samples[list(rows.values())]
        not_worn = np.full(len(chunk), lacking, np.uint8)
        if chunk.not_worn is not None:
            for new, old in bits.items():
                not_worn |= (chunk.not_worn >> old & 1) << new
        yield replace(
            chunk, samples=samples, not_worn=not_worn if lacking or chunk.not_worn is not None else None
        )
