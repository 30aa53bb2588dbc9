"""Channel names: `<sensor>_x` is acceleration in g, `<sensor>_gyro_x` is rotation in degrees a second."""

from collections.abc import Mapping, Sequence

PLACES = ("back", "thigh")
"""Where HUNT4's two sensors are worn."""
AXES = ("x", "y", "z")
UNNAMED_SENSOR = "sensor"


def is_gyroscope(channel: str) -> bool:
    return channel.split("_")[-2:-1] == ["gyro"]


def sensor_of(channel: str) -> str:
    return channel.rpartition("_")[0].removesuffix("_gyro")


def sensors(channels: Sequence[str]) -> list[str]:
    """The sensors in order of first appearance."""
    return list(dict.fromkeys(map(sensor_of, channels)))


def optional_among(channels: Sequence[str], optional: Sequence[str]) -> list[str]:
    """Return the sensors of these channels that a person may lack. A model never does without all."""
    own = [name for name in sensors(channels) if name in optional]
    return own if len(own) < len(sensors(channels)) else []


def renamed(channels: Sequence[str], names: Mapping[str, str]) -> tuple[str, ...]:
    """With the sensors that `names` has called by their new names."""
    return tuple(
        names.get(sensor_of(old), sensor_of(old)) + old.removeprefix(sensor_of(old)) for old in channels
    )


def lacking_sensors(missing: Sequence[str], have: Sequence[str]) -> str:
    """What to do about channels that a model needs."""
    if sensors(have) == [UNNAMED_SENSOR] and len(needed := sensors(missing)) == 1:
        return f"Nothing says where it was worn. If on the {needed[0]}, give --rename sensor={needed[0]}."
    return (
        f"Use a model without the sensor {' or '.join(sensors(missing))}, "
        "or give --rename OLD=NEW if the data has another name for it."
    )


def acceleration_channels(sensor: str) -> tuple[str, ...]:
    return tuple(f"{sensor}_{axis}" for axis in AXES)


def gyroscope_channels(sensor: str) -> tuple[str, ...]:
    return tuple(f"{sensor}_gyro_{axis}" for axis in AXES)
