"""A model is given the axes that it was trained on, whatever the kind of file."""

import json

import numpy as np
import pandas as pd
import pytest

from weeklong import load_model, read_recording
from weeklong.prepare.settings import was_turned
from weeklong.simulator.cwa import cwa_header, packed_blocks

TURN = np.float32([-1, -1, 1, -1, -1, 1])


@pytest.fixture(scope="module")
def x_up(cohort, tmp_path_factory):
    """A study of tables that wears its sensors upside down, and its last person as a pair of device files."""
    folder = tmp_path_factory.mktemp("x-up")
    for name in ("tables", "device"):
        (folder / name).mkdir()
    for file in sorted(cohort.glob("*.csv")):
        table = pd.read_csv(file, parse_dates=["timestamp"])
        table.iloc[:, 1:7] *= TURN
        table.to_parquet(folder / "tables" / f"{file.stem}.parquet")
    blocks = np.arange(len(table) // 120)
    times_ns = table.timestamp[0].value + blocks * 2_400_000_000
    for sensor in ("back", "thigh"):
        samples = table.filter(like=sensor).to_numpy(np.float32).T[:, : 120 * len(blocks)]
        packed = packed_blocks(samples, blocks, times_ns, np.full(len(blocks), 33.0))
        (folder / "device" / f"p_{sensor}.cwa").write_bytes(cwa_header(1) + packed.tobytes())
    return folder


def saved(fit_small, data, folder):
    fit_small(data)[1].save(folder)
    return folder


@pytest.mark.parametrize("reorient", [None, False])
def test_tables_and_device_files_get_the_same_answers(
    reorient, x_up, ingest_here, fit_small, tmp_path, recwarn
):
    data = ingest_here(x_up / "tables", tmp_path / "shards", reorient=reorient).shards
    assert list(map(was_turned, data.shards)) == [reorient is None] * 4
    model = load_model(saved(fit_small, data, tmp_path / "model"))
    table, device = (
        model.predict(read_recording(path)).activity
        for path in (x_up / "tables/sim004.parquet", x_up / "device")
    )
    assert table.nunique() > 3 and np.mean(table[: len(device)] == device[: len(table)]) > 0.8


def test_turned_shards_are_refused_for_a_model_of_sensors_as_stored(
    x_up, ingest_here, fit_small, weeklong, tmp_path, capsys
):
    model = saved(
        fit_small, ingest_here(x_up / "tables", tmp_path / "as stored", reorient=False).shards, tmp_path / "m"
    )
    ingest_here(x_up / "device", tmp_path / "turned")
    assert weeklong("predict", tmp_path / "turned", "--model", model) == 2
    assert "ingest --no-reorient" in capsys.readouterr().err


def test_an_old_model_that_does_not_know_its_axes_doubts_a_turned_sensor(x_up, classifier, tmp_path):
    card = json.loads((classifier / "bundle.json").read_text())
    del card["input"]["preparation"]["reorient"]
    (tmp_path / "bundle.json").write_text(json.dumps(card))
    (tmp_path / "weights.safetensors").symlink_to(classifier / "weights.safetensors")
    with pytest.warns(UserWarning, match="too old to say"):
        load_model(tmp_path).predict(read_recording(x_up / "device"))
