"""Label files as annotation programs and people write them. The layouts follow the programs' manuals."""

import json
from datetime import datetime, timedelta

import pandas as pd
import pytest
from tests.fixtures.devices import frame_of, upright
from tests.fixtures.tables import opened

from weeklong.errors import InputError
from weeklong.recordings.labels.meanings import slips

START = datetime(2024, 7, 1, 9)
BOUTS = [(0, 10, "standing"), (10, 25, "walking")]
RIGHT = {"standing": 500, "walking": 750}


def table(header, line, late_s=0):
    return "\n".join([*header, *(line(start + late_s, end + late_s, name) for start, end, name in BOUTS), ""])


def dated(start, end, name):
    return f"{START + timedelta(seconds=start)},{START + timedelta(seconds=end)},{name}"


def clock(seconds):
    return f"00:00:{seconds:02}.000"


def label_studio(*files):
    regions = [{"start": start, "end": end, "timeserieslabels": [name]} for start, end, name in BOUTS]
    return pd.DataFrame({"annotator": 1, "csv": files, "id": 1, "label": json.dumps(regions)}).to_csv(
        index=False
    )


FORMS = {
    "milliseconds": table(["Start (ms),End (ms),Label"], lambda a, b, name: f"{a}000,{b}000,{name}"),
    "samples": table(["start_sample,end_sample,label"], lambda a, b, name: f"{50 * a},{50 * b},{name}"),
    "from a video's start": table(["start,end,label"], lambda a, b, name: f"{clock(a)},{clock(b)},{name}"),
    "ELAN": table([], lambda a, b, name: f"act\tP1\t{clock(a)}\t{a}.0\t{clock(b)}\t{b}.0\t{name}"),
    "ELAN in milliseconds": table([], lambda a, b, name: f"act\t\t{a}000\t{b}000\t{b - a}000\t{name}"),
    "ELAN by tier": table(
        ["Begin Time - msec\tEnd Time - msec\tact"], lambda a, b, name: f"{a}000\t{b}000\t{name}"
    ),
    "BORIS's events": table(
        ["Time,Subject,Behavior,Status"], lambda a, b, name: f"{a},,{name},START\n{b},,{name},STOP"
    ),
    "BORIS with two people": table(
        ["Subject,Behavior,Start (s),Stop (s)", "P2,running,0,30"], lambda a, b, name: f"P1,{name},{a},{b}"
    ),
    "Label Studio": label_studio("/data/upload/1/0a1b2c3d-P1.csv"),
    "Label Studio with two people": label_studio("P2.csv", "P1.csv"),
}


@pytest.fixture
def labelled(tmp_path):
    frame_of(upright(1500), start=START).to_csv(tmp_path / "P1.csv", index=False)

    def labelled(text, start="", offset_s=""):
        (tmp_path / "P1_labels.csv").write_text(text)
        if start or offset_s:
            (tmp_path / "files.csv").write_text(
                f"subject,sensor,file,start,offset_s\nP1,thigh,P1.csv,,\nP1,labels,P1_labels.csv,{start},{offset_s}\n"
            )
        return opened(tmp_path)[0]

    return labelled


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_labels(labelled, form):
    summary = labelled(FORMS[form])
    assert (summary.labels, summary.doubts) == (RIGHT, [])


def test_a_clock_that_is_off_is_doubted_and_the_advised_offset_mends_it(labelled):
    text = table(["start,end,label"], dated, late_s=25)
    assert labelled(text).doubts[0].startswith("80% of the labelled time falls outside")
    assert "offset_s in files.csv" in labelled(text).doubts[0]
    mended = labelled(text, offset_s=-25)
    assert (mended.labels, mended.doubts) == (RIGHT, [])


def test_a_video_that_began_earlier_is_placed_by_its_start(labelled):
    text = table(["start,end,label"], lambda a, b, name: f"{clock(a)},{clock(b)},{name}", late_s=20)
    assert labelled(text, start=START - timedelta(seconds=20)).labels == RIGHT


def test_numbers_in_an_unknown_unit_label_nothing_until_the_advice_is_followed(labelled):
    text = table(["start,end,label"], lambda a, b, name: f"{50 * a},{50 * b},{name}")
    summary = labelled(text)
    assert not summary.labels and "start_sample" in summary.doubts[0]
    assert labelled(text.replace("start", "start_sample")).labels == RIGHT


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (label_studio("P2.csv", "P3.csv"), "none of them is 'P1'"),
        ("Time,Behavior,Status\n0,walking,START\n", "line 2: 'walking' never stops"),
        ("start_frame,end_frame,label\n0,250,walking\n", "counts frames"),
    ],
)
def test_what_cannot_be_placed_is_refused(labelled, text, cause):
    with pytest.raises(InputError, match=cause):
        labelled(text)


def test_one_small_file_names_merges_and_leaves_out_labels(labelled, tmp_path):
    (tmp_path / "label-names.csv").write_text("label,name\n1,Sitting\nsit,sitting\n0,\n")
    text = "start,end,label\n0,5,1\n5,10,sit\n10,15,0\n15,20,walking\n20,25,Null\n"
    assert labelled(text).labels == {"sitting": 500, "walking": 250}


def test_a_slip_of_the_keys_is_named_and_a_numbered_class_is_not():
    found = slips({"walking": 9000, "wakling": 40, "talking": 8000, "speed_1": 9000, "speed_2": 40})
    assert len(found) == 1 and "'wakling' (40 samples) may be a slip for 'walking'" in found[0]
