import numpy as np
import pytest
from tests.fixtures.cwa import cwa_bytes

from weeklong.errors import InputError
from weeklong.recordings.people.grouping import find
from weeklong.recordings.recording import Chunk, ReadSettings
from weeklong.storage import Location


def sources(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(exist_ok=True)
        if not (folder / name).exists():
            (folder / name).write_bytes(cwa_bytes(3))
    found = find([Location.of(folder) / name for name in names], Location.of(folder))
    return {source.subject: source for source in reversed(found)}


@pytest.mark.parametrize(
    ("subject", "back", "thigh"),
    [
        ("4001", "4001_B.cwa", "4001_T.cwa"),
        ("4001", "4001_LB.cwa", "4001_RT.cwa"),
        ("4001", "4001-34521_2018-03-01_B.cwa", "4001-30977_2018-03-01_T.cwa"),
        ("p-1", "p-1-34521_20180301_B.cwa", "p-1-30977_20180302_T.cwa"),
        ("p-1001_2018-03-01", "p-1001_2018-03-01_B.cwa", "p-1001_2018-03-01_T.cwa"),
        ("Åse 1", "backs/Åse 1 back.CWA", "a/Åse 1-Thigh.cwa"),
        ("s1", "s1/back.cwa", "s1/thigh.cwa"),
    ],
)
def test_names_of_pairs(tmp_path, subject, back, thigh):
    source = sources(tmp_path, thigh, back)[subject]
    assert [file.path for file in source.files] == [str(tmp_path / back), str(tmp_path / thigh)]
    with source.open(ReadSettings()) as recording:
        assert [stream.channels[0] for stream in recording.streams] == ["back_x", "thigh_x"]


def test_a_thigh_needs_no_back(tmp_path):
    assert sources(tmp_path, "P1_T.cwa")["P1"].describe(ReadSettings())[0] == (
        "thigh_x",
        "thigh_y",
        "thigh_z",
    )


def test_a_file_without_a_placement_stands_alone(tmp_path):
    (source,) = sources(tmp_path, "34521_0000000001.cwa").values()
    assert source.describe(ReadSettings()) == (("sensor_x", "sensor_y", "sensor_z"), 50)


@pytest.mark.parametrize(
    ("names", "reason"),
    [
        (["1_B.cwa"], "no thigh file"),
        (["1-11111_2018-03-01_T.cwa", "1-22222_2018-04-01_T.cwa"], "one person or several"),
    ],
)
def test_unclear_pairing_fails_that_subject_alone(tmp_path, names, reason):
    found = sources(tmp_path, *names, "2_B.cwa", "2_T.cwa")
    assert len(found["1"].files) == len(names)
    with pytest.raises(InputError, match=reason):
        found["1"].describe(ReadSettings())
    assert len(found["2"].describe(ReadSettings())[0]) == 6


def labelled(folder, content):
    (folder / "1_labels.csv").write_bytes(content)
    source = sources(folder, "1_B.cwa", "1_T.cwa", "1_labels.csv")["1"]
    with source.open(ReadSettings()) as recording:
        back, thigh = (Chunk.join(list(stream.chunks())) for stream in recording.streams)
    assert thigh.labels is None
    return np.array([*back.label_names, ""])[back.labels].tolist(), {
        one.topic: one.text for one in recording.findings.remarks
    }


LABELS = """start,end,label
2020-02-29 23:59:52.99,2020-03-01T00:00:09,Stairs up
2020-02-29 23:59:50.99,2020-02-29 23:59:51.99,sitting
"""


@pytest.mark.parametrize(
    "content",
    [LABELS.encode(), LABELS.replace(",", ";").replace("\n", "\r\n\r\n").upper().encode("utf-16")],
    ids=["plain", "spreadsheet"],
)
def test_labels_go_to_the_back_sensors_samples(tmp_path, content):
    labels, remarks = labelled(tmp_path, content)
    assert labels == [""] * 50 + ["sitting"] * 50 + [""] * 50 + ["stairs_up"] * 210
    assert remarks["labels"].startswith("69% of the labelled time falls outside")


def test_labels_from_another_time_are_reported(tmp_path):
    assert "No label falls" in labelled(tmp_path, LABELS.replace("2020", "2024").encode())[1]["labels"]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("start", "when", "no header with the columns start,end,label"),
        ("51.99", "53.99", "lines 3 and 2 overlap"),
        ("51.99", "41.99", "line 3: the end is before"),
        ("2020-03-01T", "1/13/13/2020 ", "line 2: expected"),
        (",2020-02-29 23:59:51.99", ",", "line 3: expected"),
    ],
)
def test_bad_label_files_name_the_cause(tmp_path, old, new, cause):
    with pytest.raises(InputError, match=cause):
        labelled(tmp_path, LABELS.replace(old, new).encode())
