"""Faults of sensors, planted in a real recording, and followed through to the day's minutes."""

import numpy as np
import pandas as pd
import pytest

from weeklong import load_model, measure, read_recording

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
BACK, THIGH = ([f"{sensor}_{axis}" for axis in "xyz"] for sensor in ("back", "thigh"))
MINUTE = 3000


@pytest.fixture(scope="module")
def real(real_data):
    return pd.read_parquet(real_data / "harth-part/S035.parquet")[BACK + THIGH].to_numpy(np.float32)


@pytest.fixture
def day_of(tmp_path):
    """Return the row of measures.csv, and the time line's attrs."""

    def day_of(samples, start="2024-01-15 08:00", apart=None, rate_hz=50):
        table = pd.DataFrame(samples, columns=(BACK + THIGH)[-samples.shape[1] :])
        table["timestamp"] = pd.date_range(start, periods=len(table), freq=pd.Timedelta(seconds=1 / rate_hz))
        if apart:
            table.loc[:apart, [*BACK, "timestamp"]].to_parquet(tmp_path / "P1_back.parquet")
        table.drop(columns=BACK if apart else []).to_parquet(tmp_path / f"P1{'_thigh' * bool(apart)}.parquet")
        timeline = load_model().predict(read_recording(tmp_path))
        return measure(timeline).days.iloc[0], timeline.attrs

    return day_of


def lying_about(minutes, pose=(0, 0, 1)):
    return np.float32(pose) + np.random.default_rng(0).normal(0, 0.004, (minutes * MINUTE, 3))


@pytest.mark.parametrize("how", ["falls off", "stops", "has empty cells"])
def test_the_thigh_goes_on_when_the_back(real, day_of, tmp_path, how):
    samples = real[: 40 * MINUTE].copy()
    whole, _ = day_of(samples)
    (tmp_path / "P1.parquet").unlink()
    samples[10 * MINUTE :, :3] = lying_about(30) if how == "falls off" else np.nan
    day, _ = day_of(samples, apart=10 * MINUTE - 1 if how == "stops" else None)
    assert day.awake_min == pytest.approx(40, abs=0.1) and day.thigh_alone_min == pytest.approx(30, abs=0.5)
    assert day.walking_min == pytest.approx(whole.walking_min, abs=1)


@pytest.mark.parametrize("sensors", [2, 1])
def test_sensors_in_a_bag_are_not_worn(real, day_of, sensors):
    trunk = real[55_000 : 55_000 + 4 * MINUTE, :3]
    bag = np.tile(np.hstack([trunk[:, [1, 2, 0]], trunk[:, [2, 0, 1]]]), (3, 1))
    day, _ = day_of(np.vstack([bag, real[: 30 * MINUTE]])[:, -3 * sensors :])
    assert day.not_worn_min == pytest.approx(12, abs=1)


def test_a_parcel_is_not_worn(real, day_of):
    shaken = np.float32([0, 0, 1]) + np.random.default_rng(1).normal(0, 0.1, (10 * MINUTE, 3))
    parcel = [lying_about(25), shaken, lying_about(25, (0, 1, 0)), shaken, lying_about(65, (-1, 0, 0))]
    day, _ = day_of(np.vstack([real[: 25 * MINUTE, 3:], *parcel]))
    assert day.not_worn_min == pytest.approx(135, abs=1)


def test_hours_without_a_turn_between_turns_in_bed_are_worn(real, day_of):
    supine = real[150_000:151_000]
    side = supine[:, [0, 2, 1, 3, 5, 4]] * np.float32([1, 1, -1, 1, 1, -1])
    night = [
        np.resize(own, (minutes * MINUTE, 6)) for own, minutes in ((side, 20), (supine, 190), (side, 20))
    ]
    assert day_of(np.vstack(night)[::4], "2024-01-15 00:00", rate_hz=12.5)[0].not_worn_min == 0


@pytest.mark.parametrize(
    ("fault", "said"), [("stuck", "z axis of the thigh sensor is stuck"), ("clipped", "cut off at")]
)
def test_a_faulty_axis_is_named(real, day_of, fault, said):
    samples = real[: 40 * MINUTE].copy()
    late = samples[20 * MINUTE :]
    if fault == "stuck":
        late[:, 5] = late[0, 5]
    else:
        late[:, 3] = late[:, 3].clip(-1.1)
    day, attrs = day_of(samples)
    assert said in attrs["doubts"] and "sensor fault" in day["flags"]
    assert day.not_worn_min == pytest.approx(20 * (fault == "stuck"), abs=0.5)


def test_a_clock_that_was_reset_is_doubted(real, day_of):
    day, attrs = day_of(real[: 5 * MINUTE], "2000-01-01")
    assert "true start in files.csv" in attrs["doubts"] and "clock" in day.not_valid_because


def test_a_turn_with_no_walking_after_it_is_doubted(real, day_of):
    sitting = np.resize(real[167_000:179_000], (40 * MINUTE, 6)) * np.float32([1, 1, 1, 1, -1, -1])
    day, attrs = day_of(np.vstack([real[: 25 * MINUTE], sitting]))
    assert "under an upright back" in attrs["doubts"] and "mounting" in day.not_valid_because


@pytest.mark.parametrize("person", ["W1601", "W1622", "W1634"])
def test_a_wrist_is_no_thigh(real_data, day_of, person):
    wrist = pd.read_parquet(real_data / f"wisdm-wrist/{person}.parquet").filter(regex="_[xyz]$")
    _, attrs = day_of(wrist.to_numpy(), rate_hz=20)
    assert "does not look like a thigh's" in attrs["doubts"] and not attrs["corrections"]


def test_steps_do_not_depend_on_the_rate(real_data, day_of):
    samples = pd.read_parquet(real_data / "harth-part/S028.parquet")[BACK + THIGH].to_numpy()[: 20 * MINUTE]
    assert day_of(samples[::4], rate_hz=12.5)[0].steps == pytest.approx(day_of(samples)[0].steps, rel=0.03)
