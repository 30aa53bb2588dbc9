import gzip
from functools import partial

import numpy as np
import pandas as pd
import pytest
from tests.fixtures.tables import whole

from weeklong.errors import InputError
from weeklong.recordings.summary import summarise
from weeklong.recordings.tables import cells
from weeklong.recordings.tables.text import line_blocks
from weeklong.storage import Location

AXES = ["wrist_x", "wrist_y", "wrist_z"]
TIMES = pd.date_range("2024-03-31 01:59:59", periods=100, freq="20ms", unit="ns")
SAMPLES = np.random.default_rng(0).normal([-1, 0, 0], 0.1, (100, 3)).round(4)
LABELS = ["går"] * 60 + ["stairs_up"] * 40
FRAME = pd.DataFrame({"timestamp": TIMES, **dict(zip(AXES, SAMPLES.T, strict=True)), "label": LABELS})
CLEAN = FRAME.to_csv(index=False)

FORMS = {
    "clean": CLEAN,
    "mark": CLEAN.encode("utf-8-sig"),
    "utf16": CLEAN.encode("utf-16"),
    "cp1252": CLEAN.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "decimal comma": FRAME.to_csv(index=False, sep=";", decimal=","),
    "tab": FRAME.to_csv(index=False, sep="\t"),
    "padding": CLEAN.replace(",", " , "),
    "title": "Study 7, visit 2\n\n" + CLEAN,
    "empty rows": CLEAN + "\n,,,,\n  \n",
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "index and order": FRAME[FRAME.columns[::-1]].to_csv(),
    "case": CLEAN.upper().replace("_", " "),
    "unix s": FRAME.assign(timestamp=TIMES.asi8 / 1e9).to_csv(index=False),
    "unix ms": FRAME.assign(timestamp=TIMES.asi8 // 10**6).to_csv(index=False),
    "unix ns": FRAME.assign(timestamp=TIMES.asi8).to_csv(index=False),
    "summer time": FRAME.assign(
        timestamp=(TIMES - pd.Timedelta(hours=1)).tz_localize("UTC").tz_convert("Europe/Oslo")
    ).to_csv(index=False),
    "m/s2": FRAME.assign(**{axis: FRAME[axis] * 9.80665 for axis in AXES}).to_csv(index=False),
    "mg": FRAME.assign(**{axis: FRAME[axis] * 1000 for axis in AXES}).to_csv(index=False),
}


def stamped(form):
    return FRAME.assign(timestamp=TIMES.strftime(form)).to_csv(index=False)


LINES = CLEAN.splitlines(keepends=True)
FORMS |= {
    "spaces": FRAME.to_csv(index=False, sep=" "),
    "lined up": FRAME.to_string(index=False),
    "title that names axes": "Axes: x, y, z\n" + CLEAN,
    "title of numbers": "Visit 1 2 3\n" + CLEAN,
    "row of units": LINES[0] + "s,g,g,g,\n" + "".join(LINES[1:]),
    "header repeated": "".join([*LINES[:50], LINES[0], *LINES[50:]]),
    "comment": CLEAN + "# end\n",
    "R's index": FRAME.rename_axis("X").to_csv(),
    "unnamed time": FRAME.set_index("timestamp").rename_axis(None).to_csv(),
    "extra columns": FRAME.assign(note="a, b", mag_x=30, mag_y=1, mag_z=2).to_csv(index=False),
    "other spellings": CLEAN.replace("wrist_x,wrist_y,wrist_z", "Wrist Acc-X (g),wristY,z.wrist"),
    "T and nine decimals": stamped("%Y-%m-%dT%H:%M:%S.%f000"),
    "zone": stamped("%Y-%m-%dT%H:%M:%S.%f-05:00"),
    "zone in words": stamped("%Y-%m-%d %H:%M:%S.%f UTC"),
    "day first": stamped("%d/%m/%Y %H:%M:%S.%f"),
    "day first with dots": stamped("%d.%m.%y %H:%M:%S.%f"),
    "month first": stamped("%m/%d/%Y %I:%M:%S.%f %p"),
    "month in letters": stamped("%d-%b-%Y %H:%M:%S.%f"),
    "date apart": stamped("%Y/%m/%d,%H:%M:%S.%f").replace('"', "").replace("timestamp", "Date,Time"),
    "unordered": FRAME.sample(frac=1, random_state=0).to_csv(index=False),
    "newest first": FRAME[::-1].to_csv(index=False),
    "a row twice": "".join(LINES[:30] + LINES[29:]),
    "every row twice": FRAME.loc[FRAME.index.repeat(2)].to_csv(index=False),
    "a stamp twice": FRAME.assign(timestamp=TIMES[np.r_[:40, 39, 41:100]]).to_csv(index=False),
    "tenths of a second": FRAME.assign(timestamp=TIMES.floor("100ms")).to_csv(index=False),
    "utf16 without a mark": CLEAN.encode("utf-16-le"),
    "utf16, big end first": ("\ufeff" + CLEAN).encode("utf-16-be"),
}
FLAGGED = {
    "renamed": (CLEAN.replace("wrist_x", "a").replace("wrist_y", "b"), {"columns": "A=wrist_x,3=wrist_y"}),
    "named in order": ("a,b,c,d,e\n" + "".join(LINES[1:]), {"columns": LINES[0].strip()}),
    "no header": ("".join(LINES[1:]), {"columns": LINES[0].strip()}),
    "whole seconds": (stamped("%Y-%m-%d %H:%M:%S"), {"rate_hz": 50}),
    "code page": (CLEAN.encode("mac_roman"), {"encoding": "mac_roman"}),
    "unit": (FORMS["mg"], {"unit": "mg"}),
}


def assert_clean(recording):
    chunk = whole(recording)
    assert (list(recording.channels), recording.rate_hz) == (AXES, 50)
    np.testing.assert_array_equal(chunk.times_ns, TIMES.asi8)
    np.testing.assert_allclose(chunk.samples.T, SAMPLES, atol=1e-6)
    assert [chunk.label_names[code] for code in chunk.labels] == LABELS


@pytest.mark.parametrize("form", FORMS)
def test_saved_forms_read_like_the_clean_file(read, form):
    assert_clean(read(FORMS[form]))


@pytest.mark.parametrize("form", FLAGGED)
def test_flags_settle_what_a_file_leaves_open(read, form):
    content, settings = FLAGGED[form]
    assert_clean(read(content, **settings))


@pytest.mark.parametrize(
    "frame",
    [
        FRAME,
        FRAME.set_index("timestamp").rename_axis(None),
        FRAME.assign(timestamp=TIMES.tz_localize("Asia/Tokyo").as_unit("ms")),
        FRAME.assign(timestamp=TIMES.asi8 / 1e9, label=pd.Categorical(LABELS)),
        FRAME.assign(timestamp=TIMES.strftime("%d/%m/%Y %H:%M:%S.%f")),
    ],
)
def test_parquet_reads_like_the_clean_file(read, frame):
    assert_clean(read(frame.to_parquet(row_group_size=30), "a.parquet"))


def test_dates_that_fit_both_orders_need_the_flag(read):
    content = stamped("01/02/2024 %H:%M:%S.%f")
    with pytest.raises(InputError, match=r"01/02/2024.*--date-order"):
        read(content)
    assert summarise(read(content, date_order="dmy")).start.startswith("2024-02-01")
    assert summarise(read(content, date_order="mdy")).start.startswith("2024-01-02")
    later = content + "01/13/2024 00:00:00.000,-1,0,0,\n"
    assert summarise(read(later)).start.startswith("2024-01-02")


def test_gyroscope_and_temperature_columns(read):
    turns = {f"wrist_gyro_{axis} (rad/s)": np.pi for axis in "xyz"}
    chunk = whole(read(FRAME.assign(**turns, temp=[np.nan] + [31.5] * 99).to_csv()))
    np.testing.assert_allclose(chunk.samples[3:], 180, rtol=1e-6)
    np.testing.assert_array_equal(chunk.temperature_c, [np.nan] + [31.5] * 99)


def test_a_time_column_may_name_its_unit(read):
    content = FRAME.assign(timestamp=np.arange(100) * 20).to_csv().replace("timestamp", "Time (ms)")
    np.testing.assert_array_equal(whole(read(content)).times_ns, np.arange(100) * 20_000_000)


def test_a_gzip_bomb_is_refused(tmp_path):
    (tmp_path / "a.gz").write_bytes(gzip.compress(b"\n" * 2**20) * 200)
    with pytest.raises(InputError, match="expands over"):
        sum(map(len, line_blocks(Location.of(tmp_path / "a.gz"), "utf-8")))


def test_an_assumed_code_page_is_noted(read):
    assert "Windows-1252" in summarise(read(FORMS["cp1252"])).notes[0]
    assert summarise(read(CLEAN)).notes == []


def test_gzip_is_read_and_a_cut_one_is_refused(read):
    packed = gzip.compress(CLEAN.encode())
    assert len(whole(read(packed, "a.csv.gz"))) == 100
    with pytest.raises(InputError, match="gzip"):
        read(packed[:-200], "a.csv.gz")


@pytest.mark.parametrize("line_end", ["\r\n", "\r", "\n"])
@pytest.mark.parametrize("block_bytes", [8, 9, 50])
def test_block_borders_split_neither_lines_nor_characters(tmp_path, block_bytes, line_end):
    (tmp_path / "a.csv").write_bytes(CLEAN.replace("\n", line_end).encode("utf-16"))
    blocks = list(line_blocks(Location.of(tmp_path / "a.csv"), "utf-16", block_bytes))
    assert b"".join(blocks).decode() == CLEAN
    assert all(block.endswith(b"\n") for block in blocks)


def test_blocks_parsed_side_by_side_keep_their_order_and_their_line_numbers(read, monkeypatch):
    expected = whole(read(CLEAN))
    monkeypatch.setattr(cells, "line_blocks", partial(line_blocks, block_chars=400))
    recording = read("A title\n" + CLEAN)
    for found in (whole(recording), whole(recording)):
        for name in ("times_ns", "samples", "labels", "label_names"):
            np.testing.assert_array_equal(getattr(found, name), getattr(expected, name))
    spoilt = FRAME.astype({"wrist_y": object})
    spoilt.loc[[70, 80], "wrist_y"] = "oops"
    with pytest.raises(InputError, match="line 73: wrist_y is 'oops'"):
        whole(read("A title\n" + spoilt.to_csv(index=False)))


def test_an_empty_sample_is_left_out_and_an_empty_label_is_unlabelled(read):
    frame = FRAME.copy()
    frame.loc[10, "wrist_y"] = frame.loc[70:, "label"] = None
    summary = summarise(read(frame.to_csv(index=False)))
    assert (summary.samples, summary.gaps, summary.rate_hz) == (99, 0, pytest.approx(49.5, abs=0.1))
    assert summary.labels == {"går": 59, "stairs_up": 10}


def test_millisecond_stamps_at_80_hz(read):
    times = pd.date_range("2024-01-01", periods=100, freq="12500us").floor("ms")
    assert read(FRAME.assign(timestamp=times).to_csv(index=False)).rate_hz == 80


def test_a_file_without_times_takes_the_given_rate(read):
    chunk = whole(read(FRAME[AXES].to_csv(index=False), rate_hz=25))
    np.testing.assert_array_equal(chunk.times_ns, np.arange(100) * 40_000_000)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        ("a,b,c\n1,2,3\n", "no x, y and z.*--columns"),
        ("Dear reader,\n", "no header"),
        (b"PK\x03\x04", "workbook"),
        ("axis1,axis2,axis3\n1,2,3\n", "epoch counts"),
        ("1,2,3,4,5\n", "no known layout.*--columns"),
        ("x,y,z" + ",a" * 1000 + "\n", "1,000 columns"),
        (pd.concat([FRAME] * 11).assign(label=range(1100)).to_csv(), "1000 different labels"),
        (pd.concat([FRAME, FRAME.assign(wrist_y=0)]).sort_index().to_csv(), "repeat.*several people"),
        (CLEAN.splitlines()[0], "no complete sample"),
        (CLEAN.replace("wrist_z", "hip_z"), "no column 'hip_x'.*--columns"),
        (CLEAN.replace("label", "wrist_x"), "more than one column"),
        (CLEAN.replace(f"{SAMPLES[40, 0]},{SAMPLES[40, 1]}", "oops,0"), "line 42: wrist_x is 'oops'"),
        (stamped("%M:%S.%f"), "line 2: cannot read the time '59:59"),
        (CLEAN + "2024-03-31 02:00:01.000,0.1\n", "line 102: it has 2 cells"),
        (CLEAN + "2024-03-31 02:00:01.000,-1,0.1,6\n", "line 102: it has 4 cells"),
        (FRAME[AXES].to_csv(), "--rate"),
        (FRAME.assign(timestamp=TIMES.floor("s")).to_csv(), "repeat.*--rate"),
        (FRAME.assign(timestamp=np.arange(100) * 60).to_csv(), "not epochs"),
        (FRAME.assign(wrist_x=250).to_csv(), "not gravity.*--unit"),
        ("x" * 2**21, "line of over 1 MB"),
    ],
    ids=lambda value: str(value[-20:]),
)
def test_bad_files_are_refused_by_name_and_cause(read, content, cause):
    with pytest.raises(InputError, match=rf"a\.csv.*{cause}"):
        whole(read(content))
