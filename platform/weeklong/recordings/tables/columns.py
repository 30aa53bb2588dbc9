"""What each column of a table holds, judged from its name."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from unicodedata import normalize

from weeklong.channels import (
    AXES,
    UNNAMED_SENSOR,
    acceleration_channels,
    gyroscope_channels,
    is_gyroscope,
    sensors,
)
from weeklong.errors import InputError
from weeklong.storage import Location

MAX_COLUMNS = 1000
MAX_SENSORS = 8
TIME_UNITS_NS = {"time_s": 10**9, "time_ms": 10**6, "time_us": 1000, "time_ns": 1}
UTC_NAMES = ("utc", "utc_time", "time_utc", "timestamp_utc", "datetime_utc")
TIME_NAMES = ("timestamp", "time_stamp", "datetime", "date_time", "time", *TIME_UNITS_NS, *UTC_NAMES)
LABEL_NAMES = ("label", "labels", "activity")
SENSOR_NAMES = ("sensor", "sensor_id", "sensor_name", "placement", "device", "device_id")
PLACE_NAMES = ("sensor_location", "location", "position", "site")
"""These name sensors only if their cells are places on the body."""
PERSON_NAMES = ("subject", "subject_id", "participant", "participant_id", "person", "user", "user_id")
ACCELERATION_WORDS = {"acc", "accel", "acceleration", "accelerometer", "axis"}
SHORT_FORMS = {"gyr": "gyro", "gyroscope": "gyro", "temp": "temperature", "magnetometer": "mag"}
WITHOUT_GRAVITY = re.compile(
    r"linear|lin[_ ]?acc|user[_ ]?acc|free[_ ]?acc|^gravity|^grav_|without g|rotation|angular|magnetic",
    re.IGNORECASE,
)
OTHER_UNIT = re.compile(r"rad/s|deg/s|°/s|\bdps\b|[μu]T\b|gauss", re.IGNORECASE)
COLUMNS_HINT = "Name the columns with --columns, as in --columns time,back_x,back_y,back_z,label."


@dataclass(frozen=True)
class Columns:
    """Positions, from 0."""

    channels: dict[str, int]
    temperatures: tuple[int, ...]
    """One for each sensor, or none."""
    time: int | None
    date: int | None
    """Set where the date and the time of day have a column each."""
    label: int | None
    time_unit_ns: int | None
    in_radians: tuple[str, ...]
    in_utc: bool
    """Whether the time column's name says so."""
    sensor: int | None
    """In a long table, the column that says which sensor a row is of."""
    sensor_is_sure: bool
    person: int | None
    index: int | None
    """Counts the samples."""

    @property
    def texts(self) -> list[int]:
        """The columns that are read as they are."""
        return [column for column in (self.label, self.sensor, self.person, self.index) if column is not None]

    @property
    def numbers(self) -> list[int]:
        return [*self.channels.values(), *self.temperatures]

    @property
    def used(self) -> list[int]:
        others = (column for column in (self.time, self.date, *self.texts) if column is not None)
        return list(dict.fromkeys([*self.numbers, *others]))


def snake_case(text: str) -> str:
    return re.sub(r"[\s_-]+", "_", text.strip().lower())


@lru_cache(maxsize=4096)  # the search for a header asks this of each cell of many lines
def column_name(cell: str) -> str:
    """Return our name for a column. `Accel-X (g)`, `accX` and `ax` are all `sensor_x`."""
    text = normalize("NFKC", cell[:200])
    if _is_other_quantity(text):
        return ""
    bare = re.sub(r"(?<=[a-z])(?=[XYZ]\b)", "_", re.sub(r"[(\[].*[)\]]", "", text))
    bare = re.sub(r"^a(?=[xyz]$)", "", re.sub(r"^g(?=[xyz]$)", "gyro_", bare.strip().lower()))
    words = [SHORT_FORMS.get(word, word) for word in re.findall(r"[^\W_]+", bare)]
    axes = [word for word in words if word in AXES]
    if len(axes) == 1 and "mag" not in words:
        if words[-1] in ("g", "mg"):
            words.pop()
        sensor = [word for word in words if word not in {*ACCELERATION_WORDS, "gyro", *axes}]
        return "_".join([*(sensor or [UNNAMED_SENSOR]), *["gyro"] * ("gyro" in words), *axes])
    if unit := re.fullmatch(r"time_?(?:stamp)?[\W_]+([muμn]?s)\W*", text.strip().lower()):
        return f"time_{unit[1].replace('μ', 'u')}"
    return "" if "mag" in words else "_".join(words)


def _is_other_quantity(cell: str) -> bool:
    """Tell an axis that is neither raw acceleration nor named as a gyroscope's."""
    cell = normalize("NFKC", cell[:200])
    if not re.search(r"(?<![A-Za-z])[xyzXYZ](?![A-Za-z])|[a-z][XYZ]\b", cell):
        return False
    is_gyroscope = re.search(r"gyr|^g[xyz]\b", cell, re.IGNORECASE)
    return bool(WITHOUT_GRAVITY.search(cell) or (OTHER_UNIT.search(cell) and not is_gyroscope))


def channel_names(cells: Sequence[str]) -> list[str]:
    return [name for name in map(column_name, cells) if re.fullmatch(r"\w+_[xyz]", name)]


def renamed(cells: Sequence[str], flag: str | None) -> list[str]:
    """Return a header's cells after `--columns`."""
    if flag is None:
        return list(cells)
    if "=" not in flag:
        return flag.split(",")
    new = {snake_case(old): name for old, name in (entry.split("=") for entry in flag.split(","))}
    return [new.get(str(number), new.get(snake_case(cell), cell)) for number, cell in enumerate(cells, 1)]


def without(flag: str | None, positions: Sequence[int]) -> str:
    """Return `--columns` with the columns at these positions left out as well."""
    if flag is None or "=" in flag:
        return ",".join([*([flag] if flag else []), *(f"{at + 1}=unused" for at in positions)])
    return ",".join("unused" if at in positions else name for at, name in enumerate(flag.split(",")))


def find_columns(file: Location, cells: Sequence[str], dated: Sequence[int] = ()) -> Columns:
    """`dated` are the columns that hold dates with times; the first serves if none is named as the time."""
    if len(cells) > MAX_COLUMNS:
        raise InputError(f"{file} has {len(cells):,} columns; the limit is {MAX_COLUMNS:,}. Remove some.")
    names = list(map(column_name, cells))

    def position(*wanted: str) -> int | None:
        name = next((name for name in wanted if name in names), None)
        if name is not None and names.count(name) > 1:
            raise InputError(
                f"{file} has more than one column '{name}'. "
                f"Leave one out by its number, as in --columns {names.index(name) + 1}=unused."
            )
        return None if name is None else names.index(name)

    def first(*wanted: str) -> int | None:
        return next((names.index(name) for name in wanted if name in names), None)

    named = channel_names(cells)
    # R calls its index column X.
    if named.count(f"{UNNAMED_SENSOR}_x") == 1 and f"{UNNAMED_SENSOR}_y" not in named and len(named) > 3:
        named.remove(f"{UNNAMED_SENSOR}_x")
    found = sorted(sensors(named))
    if found and all(map(is_gyroscope, named)):
        raise InputError(f"{file} has only a gyroscope's columns. Give the accelerometer's file.")
    if not found:
        if others := [cell for cell in cells if _is_other_quantity(cell)]:
            raise InputError(
                f"{file} has {others[0][:60]!r}, which is not raw acceleration. Export acceleration with gravity. "
                "If it is that, name the columns with --columns."
            )
        raise InputError(f"{file} has no x, y and z among {', '.join(cells)[:80]!r}. {COLUMNS_HINT}")
    if len(found) > MAX_SENSORS:
        raise InputError(f"{file} has {len(found)} sensors; the limit is {MAX_SENSORS}. Remove some columns.")
    channels: dict[str, int] = {}
    for sensor in found:
        has_gyroscope = any(name in names for name in gyroscope_channels(sensor))
        for channel in acceleration_channels(sensor) + (gyroscope_channels(sensor) if has_gyroscope else ()):
            if (column := position(channel)) is None:
                raise InputError(
                    f"{file} has no column '{channel}'. Each sensor needs all of x, y and z: "
                    "rename columns with --columns OLD=NEW, or leave one out with OLD=unused."
                )
            channels[channel] = column

    plain = ("temperature", "temperature_c") if len(found) == 1 else ()
    heat = [position(f"{sensor}_temperature", f"temperature_{sensor}", *plain) for sensor in found]
    time = position(*TIME_NAMES)
    if time is None:
        time = next(iter(dated), None)
    return Columns(
        channels=channels,
        temperatures=() if None in heat else tuple(column for column in heat if column is not None),
        time=time,
        date=None if time is None or time in dated else position("date"),
        label=position(*LABEL_NAMES),
        time_unit_ns=None if time is None else TIME_UNITS_NS.get(names[time]),
        in_utc=time is not None and bool(re.search(r"(?<![a-z])utc(?![a-z+-])", cells[time].lower())),
        sensor=first(*SENSOR_NAMES, *PLACE_NAMES) if found == [UNNAMED_SENSOR] else None,
        sensor_is_sure=first(*SENSOR_NAMES) is not None,
        person=first(*PERSON_NAMES),
        index=first("sample_index"),
        in_radians=tuple(
            name for name, at in channels.items() if is_gyroscope(name) and re.search(r"\brad", cells[at])
        ),
    )
