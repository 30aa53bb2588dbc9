import gzip
import json

import numpy as np
import pandas as pd
import pytest
from tests.fixtures.devices import START, WRITERS, frame_of, upright
from tests.fixtures.tables import opened

from weeklong.errors import InputError
from weeklong.ingest.discovery import discover
from weeklong.storage import Location


def grouped(folder, names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text("time,x,y,z\n")
    return discover(Location.of(folder))


@pytest.mark.parametrize("ending", [".cwa", ".cwa.gz", ".gt3x", ".bin", ".csv", ".parquet"])
@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ("P1_back P1_thigh P2_B P2_T", {"P1": "back thigh", "P2": "back thigh"}),
        ("back/P1 thigh/P1 back/P2 thigh/P2", {"P1": "back thigh", "P2": "back thigh"}),
        ("back_P1 thigh_P1", {"P1": "back thigh"}),
        ("P1/back P1/right_thigh", {"P1": "back thigh"}),
        ("P1/CWA-DATA P2/CWA-DATA", {"P1": "sensor", "P2": "sensor"}),
        ("P1/walk P2/walk", {"P1": "sensor", "P2": "sensor"}),
        ("P1/back/data P1/thigh/data", {"P1": "back thigh"}),
        ("P1_day1 P1_day2 P2_day1 P2_day2", {"P1": "sensor sensor", "P2": "sensor sensor"}),
        ("P1/2024-01-08 P1/2024-01-09", {"P1": "sensor sensor"}),
        ("day1/P1 day2/P1", {"P1": "sensor sensor"}),
        ("P1_T_20240108 P1_B_20240108 P1_T_20240109 P1_B_20240109", {"P1": "back back thigh thigh"}),
        ("P1_B a/P1_T b/P1_T", {"P1": "back thigh thigh"}),
        ("P1_back P1_thigh P1_thigh_2", {"P1": "back thigh thigh"}),
        ("P1_hip P1_wrist", {"P1": "hip wrist"}),
        ("study_thigh_001 study_thigh_002", {"study_001": "thigh", "study_002": "thigh"}),
        ("s_back_1 s_thigh_1 s_back_2 s_thigh_2", {"s_1": "back thigh", "s_2": "back thigh"}),
        ("P1_2024-01-08 P2_2024-01-09", {"P1_2024-01-08": "sensor", "P2_2024-01-09": "sensor"}),
        ("20240108 20240109", {"20240108": "sensor", "20240109": "sensor"}),
        ("P_1 P_2", {"P_1": "sensor", "P_2": "sensor"}),
    ],
)
def test_one_set_of_rules_serves_every_format(tmp_path, ending, names, expected):
    cohort = grouped(tmp_path, [name + ending for name in names.split()])
    assert {source.subject: " ".join(source.roles) for source in cohort.sources} == expected
    assert not cohort.rivals and not cohort.others


def test_one_name_in_two_folders_is_not_joined(tmp_path):
    cohort = grouped(
        tmp_path, ["oslo/1_B.cwa", "oslo/1_T.cwa", "bergen/1_B.cwa", "bergen/1_T.cwa", "2.gt3x", "2.csv"]
    )
    assert [
        [cohort.relative(file) for file in source.files] for source in (*cohort.sources, *cohort.rivals)
    ] == [
        ["bergen/1_B.cwa", "bergen/1_T.cwa"],
        ["2.gt3x"],
        ["2.csv"],
        ["oslo/1_B.cwa", "oslo/1_T.cwa"],
    ]


def write(file, start_s=0, samples=500, **columns):
    file.parent.mkdir(exist_ok=True)
    frame = frame_of(upright(samples, start_s), start=START + pd.Timedelta(seconds=start_s)).assign(**columns)
    frame.to_csv(file, index=False)
    return frame[["x", "y", "z"]].to_numpy().T


def test_a_file_a_day_is_one_stretch_with_all_its_labels(tmp_path):
    days = [write(tmp_path / "P1_day2.csv", 0, label="lie"), write(tmp_path / "P1_day10.csv", 10)]
    days.append(write(tmp_path / "P1_day1.csv", 20, label="sit"))
    summary, chunk = opened(tmp_path)
    assert (summary.gaps, summary.labels) == (
        0,
        {"lie": 500, "sit": 500},
    ) and "Joined 3 files" in summary.notes[0]
    np.testing.assert_allclose(chunk.samples, np.hstack(days))


@pytest.mark.parametrize(
    ("start_s", "samples", "doubt"), [(100, 15_000, "1.7 min before"), (10**6, 20_000, "12 days")]
)
def test_an_overlap_counts_once_and_a_long_break_is_doubted(tmp_path, start_s, samples, doubt):
    write(tmp_path / "P1_part1.csv", 0, 10_000), write(tmp_path / "P1_part2.csv", start_s, 10_000)
    summary, _ = opened(tmp_path)
    assert summary.samples == samples and doubt in summary.doubts[0]


def test_files_of_the_same_time_are_refused(tmp_path):
    write(tmp_path / "P1_day1.csv"), write(tmp_path / "P1_day2.csv")
    with pytest.raises(InputError, match=r"cover the same time.*files\.csv"):
        opened(tmp_path)


def test_sensors_of_two_makers_share_the_local_clock(tmp_path):
    (tmp_path / "P1_thigh.bin").write_bytes(WRITERS["SENS"](upright(100, per_g=128))[1])
    write(tmp_path / "P1_back.csv", 3600)
    _, back, thigh = opened(tmp_path, timezone="Europe/Oslo")
    assert back.times_ns[0] == thigh.times_ns[0] and "give --timezone" in opened(tmp_path)[0].doubts[0]


def test_a_diary_or_log_is_no_failed_recording_but_a_bad_table_is(tmp_path):
    papers = {"P1_diary.csv": "day,bed,up\n1,23:00,07:00\n", "wear log.txt": "Handed out on Monday\n"}
    papers |= {"sleep.csv": "id,date,bedtime,wake\n", "Diary.xlsx": "PK"}
    for name, text in (papers | {"P3.csv": "a,b,c\n0.1,0.2,1\n"}).items():
        (tmp_path / name).write_text(text)
    write(tmp_path / "P1.csv"), write(tmp_path / "log_2.csv")
    cohort = discover(Location.of(tmp_path))
    assert [source.subject for source in cohort.sources] == ["P1", "P3", "log_2"]
    assert {cohort.relative(other.file): other.status for other in cohort.others} == dict.fromkeys(
        papers, "ignored"
    )


def test_the_users_table_settles_the_grouping(tmp_path):
    back, thigh = write(tmp_path / "raw/a.csv", 0), write(tmp_path / "raw/b.csv", 1)
    write(tmp_path / "raw/c.csv")
    (tmp_path / "files.csv").write_text(
        "Subject;Sensor;File\r\n007;Right thigh;raw\\b.csv\r\n007;back;raw/a.csv\r\n"
    )
    for where in (tmp_path, tmp_path / "files.csv"):
        summary, *chunks = opened(where)
        assert summary.channels[::3] == ["back_x", "thigh_x"]
        np.testing.assert_allclose([chunk.samples for chunk in chunks], [back, thigh])
    cohort = discover(Location.of(tmp_path))
    assert (cohort.sources[0].subject, cohort.others[0].reason) == ("007", "Not listed in files.csv.")
    (tmp_path / "files.csv").write_text("subject,sensor,file\n1,back,raw/a.csv\n1,thigh,raw/d.csv\n")
    with pytest.raises(InputError, match=r"line 3: there is no file .*d\.csv"):
        opened(tmp_path)


@pytest.mark.parametrize("stacked", [False, True])
def test_a_long_table_gives_each_sensor(tmp_path, stacked):
    back, thigh = (
        frame_of(upright(100, seed)).assign(sensor=name) for seed, name in enumerate(["Lower back", "thigh"])
    )
    long = pd.concat([thigh, back])
    (long if stacked else long.sort_index()).to_csv(tmp_path / "p.csv", index=False)
    summary, *chunks = opened(tmp_path)
    assert (summary.channels[::3], summary.rate_hz) == (["back_x", "thigh_x"], 50)
    np.testing.assert_allclose(
        [chunk.samples.T for chunk in chunks], [own[["x", "y", "z"]] for own in (back, thigh)]
    )


def test_a_table_of_several_people_is_refused(tmp_path):
    write(tmp_path / "all.csv", subject=np.arange(500) // 400)
    with pytest.raises(InputError, match="several people, by its column 5"):
        opened(tmp_path)


def test_a_cut_gzip_gives_its_start_with_a_doubt(tmp_path):
    (tmp_path / "p.cwa.gz").write_bytes(gzip.compress(WRITERS["Axivity"](upright(60_000))[1])[:100_000])
    summary, _ = opened(tmp_path)
    assert 20_000 < summary.samples < 60_000 and "cut short" in summary.doubts[0]


def test_inspect_shows_the_grouping_and_what_is_left_out_first(weeklong, tmp_path, capsys):
    for name in ("P1_back", "P1_thigh", "P2_back", "P2_thigh", "P3_back"):
        write(tmp_path / f"{name}.csv")
    (tmp_path / "P4.pal").touch()
    assert weeklong("inspect", tmp_path, "--quick") == 3
    printed = " ".join(capsys.readouterr().out.split())
    assert (
        "P1: back, thigh at 50 Hz back P1_back.csv thigh P1_thigh.csv" in printed and "samples" not in printed
    )
    assert "P3: skipped" in printed and "lacks thigh_x" in printed and "Skipped P4.pal" in printed
    assert weeklong("inspect", tmp_path, "--json") == 3
    assert json.loads(capsys.readouterr().out)["P2"]["files"] == {
        "back": ["P2_back.csv"],
        "thigh": ["P2_thigh.csv"],
    }


def test_a_missing_sensor_is_refused_before_any_ingest(weeklong, tmp_path, capsys):
    write(tmp_path / "study/P1_back.csv")
    assert weeklong("predict", tmp_path / "study", "--home", tmp_path / "home") == 2
    assert "The model needs thigh_x" in capsys.readouterr().err
    assert list((tmp_path / "home/shards").iterdir()) == []
