"""From the channels that a recording has to those that an ingest stores."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from weeklong.channels import lacking_sensors, renamed, sensor_of, sensors
from weeklong.errors import InputError
from weeklong.ingest.settings import IngestSettings
from weeklong.recordings.recording import Chunk, Source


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
    """A sensor that is lacking becomes zeros, and not worn."""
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
