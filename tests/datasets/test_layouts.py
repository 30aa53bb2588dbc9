import numpy as np
import pandas as pd
import pytest


def samples_of(shards, number=0):
    return np.hstack([row.samples() for row in shards.rows(shards.shards[number])]).T


def test_hapt_labels_are_inclusive_and_count_from_one(tmp_path, ingest_here):
    raw = tmp_path / "hapt" / "RawData"
    raw.mkdir(parents=True)
    for experiment in ("03", "04"):
        np.savetxt(raw / f"acc_exp{experiment}_user02.txt", np.tile([1, 0, 0], (10, 1)))
        np.savetxt(raw / f"gyro_exp{experiment}_user02.txt", np.tile([np.pi, 0, 0], (10, 1)))
    (raw / "labels.txt").write_text("3 2 6 2 4\n4 2 2 10 10\n")
    shards = ingest_here(raw.parent, tmp_path / "out").shards
    first, second = shards.rows(shards.shards[0])
    assert (shards.subjects, second.stretch) == (["2"], 1)
    assert np.flatnonzero(first.labels >= 0).tolist() == [1, 2, 3]
    assert shards.shards[0].labels == {"lying": 3, "stairs_up": 1}
    np.testing.assert_allclose(samples_of(shards)[0], [1, 0, 0, 180, 0, 0], atol=1e-3)


def test_motionsense_adds_gravity_to_movement(tmp_path, ingest_here):
    parts = {"gravity": 1.0, "userAcceleration": 0.25, "rotationRate": np.pi}
    trial = pd.DataFrame({f"{part}.{axis}": [value] * 5 for part, value in parts.items() for axis in "xyz"})
    for folder in ("A_DeviceMotion_data/jog_9", "A_DeviceMotion_data/dws_1", "B_Accelerometer_data/dws_1"):
        (tmp_path / "in" / folder).mkdir(parents=True)
        trial.to_csv(tmp_path / "in" / folder / "sub_7.csv")
    shards = ingest_here(tmp_path / "in", tmp_path / "out").shards
    assert (shards.subjects, shards.shards[0].labels) == (["7"], {"running": 5, "stairs_down": 5})
    np.testing.assert_allclose(samples_of(shards)[0], [1.25] * 3 + [180] * 3, atol=1e-3)


@pytest.mark.parametrize(
    ("codes", "expected"),
    [("harth", {"cycling_seated": 2, "standing": 2, "99": 1}), (None, {"13": 1, "130": 1, "6": 2, "99": 1})],
)
def test_harth_codes_apply_only_when_asked(tmp_path, ingest_here, codes, expected):
    lines = [f"-1,0,0,{label}\n" for label in ("13", "130", "6", "6.0", "99", "")]
    (tmp_path / "a.csv").write_text(f"thigh_x,thigh_y,thigh_z,label\n{''.join(lines)}")
    (shard,) = ingest_here(tmp_path / "a.csv", tmp_path / "out", rate_hz=50, label_codes=codes).shards.shards
    assert shard.labels == expected


@pytest.mark.parametrize(
    ("name", "subjects", "samples", "rate_hz"),
    [("dsads-torso-leg", 8, 1_140_000, 25), ("hapt", 30, 1_122_772, 50), ("motionsense", 24, 1_412_865, 50)],
)
def test_public_data_keeps_every_sample(real_data, ingest_here, tmp_path, name, subjects, samples, rate_hz):
    result = ingest_here(real_data / name, tmp_path)
    shards = result.shards
    assert (len(shards.subjects), sum(shard.samples for shard in shards.shards)) == (subjects, samples)
    assert (shards.manifest.rate_hz, shards.manifest.simulated, result.skipped) == (rate_hz, False, ())


def test_harth_s006_is_restamped_to_50_hz(real_data, ingest_here, tmp_path):
    file = real_data / "excerpts/harth/S006.csv"
    shards = ingest_here(file, tmp_path).shards
    assert shards.manifest.rate_hz == 50
    np.testing.assert_allclose(samples_of(shards), pd.read_csv(file).iloc[:, 1:7], atol=3e-4)
