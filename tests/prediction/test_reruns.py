"""Whatever has changed or been damaged since the last run, a rerun gives what a fresh run gives."""

import json
import os
import random
import shutil
import sys
from pathlib import Path

import joblib
import pandas as pd
import pytest

import weeklong as library
from weeklong.inference.builtin import FOLDER
from weeklong.outputs import only_writer
from weeklong.simulator.cohort import simulate_cohort
from weeklong.storage import Location

DIARY = "ID,Date,Time,Event\n{subject},{day:%d/%m/%Y},00:00,{event}\n"


@pytest.fixture(scope="module")
def recordings(tmp_path_factory):
    """Six .cwa files of one size."""
    folder = tmp_path_factory.mktemp("recordings")
    simulate_cohort(folder, subjects=3, hours=0.05, seed=2, file_format="cwa")
    contents = [file.read_bytes() for file in sorted(folder.glob("*.cwa"))]
    return [content[: min(map(len, contents))] for content in contents]


@pytest.fixture
def study(recordings, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("study").mkdir()
    for number in range(3):
        put(f"study/P{number}_thigh.cwa", recordings[2 * number + 1])
    with joblib.parallel_config(backend="sequential"):
        yield Path("study")


def put(name, content):
    """A dock can give all its files one time."""
    Path(name).write_bytes(content)
    os.utime(name, (1_700_000_000, 1_700_000_000))


def results(folder):
    files = (file for file in Path(folder).rglob("*") if file.is_file() and not file.name.startswith("."))
    found = {file.relative_to(folder).as_posix(): file.read_bytes() for file in files}
    found.pop("settings.yaml", None)  # it names the folders of its own run
    return found


def stored_times(home="home"):
    return {file: file.stat().st_mtime_ns for file in Path(home).glob("shards/*/shards/*")}


class Changes:
    """Each public method is something that happens to a study between two runs."""

    def __init__(self, rng, recordings, model):
        self.rng, self.recordings, self.model, self.flags = rng, recordings, model, {}

    def _files(self):
        return sorted(Path("study").glob("*.cwa"))

    def _toggle(self, flag, *values):
        if self.flags.pop(flag, None) is None:
            self.flags[flag] = values

    def swap_names(self):
        one, other = self.rng.sample(self._files(), 2)
        one.rename("between"), other.rename(one), Path("between").rename(other)

    def overwrite(self):
        put(self.rng.choice(self._files()), self.rng.choice(self.recordings))

    def rename(self):
        self.rng.choice(self._files()).rename(f"study/Q{self.rng.randrange(10**6)}_thigh.cwa")

    def leave_or_join(self):
        if len(self._files()) > 2:
            self.rng.choice(self._files()).unlink()
        else:
            put(f"study/N{self.rng.randrange(10**6)}_thigh.cwa", self.rng.choice(self.recordings))

    def list_files(self):
        first, *others = self._files()
        lines = [f"anna,thigh,{first.name}"]
        lines += [
            f"{self.rng.choice(['anna', 'bob'])},{self.rng.choice(['back', 'thigh'])},{one.name}"
            for one in others
        ]
        Path("study/files.csv").write_text("\n".join(["subject,sensor,file", *lines]))

    def drop_list(self):
        Path("study/files.csv").unlink(missing_ok=True)

    def change_a_flag(self):
        self._toggle(
            *self.rng.choice(
                [["--no-smooth"], ["--timezone", "Asia/Tokyo"], ["--valid-hours", "0"], ["--no-reorient"]]
            )
        )

    def change_the_model(self):
        self._toggle("--model", self.model)

    def change_the_diary(self):
        self._toggle("--diary", "diary.csv")
        Path("diary.csv").write_text(
            f"ID,Date,Time,Event\n{self.someone},2024-01-01,00:00,{self.rng.choice(['X', 'Work'])}\n"
        )

    def damage_something(self):
        file = self.rng.choice(sorted([*Path("home").glob("shards/*/*/*"), *Path("out").glob("su*/*")]))
        file.write_bytes(file.read_bytes()[: file.stat().st_size // 2])


@pytest.mark.parametrize("seed", range(3))
def test_after_any_changes_a_rerun_equals_a_fresh_run(seed, study, recordings, weeklong, tmp_path):
    model = shutil.copytree(FOLDER / "activity-1", tmp_path / "model")
    card = json.loads((model / "bundle.json").read_text())
    (model / "bundle.json").write_text(json.dumps(card | {"label_names": card["label_names"][::-1]}))
    changes = Changes(rng := random.Random(seed), recordings, model)
    names = [name for name in vars(Changes) if not name.startswith("_")]
    assert weeklong("predict", study, "--out", "out", "--home", "home") == 0
    for step, name in enumerate(rng.sample(names, len(names))):
        changes.someone = (
            pd.read_csv("out/subjects.csv").subject[0] if Path("out/subjects.csv").exists() else "P0"
        )
        getattr(changes, name)()
        flags = [word for flag, values in changes.flags.items() for word in (flag, *values)]
        status = weeklong("predict", study, *flags, "--out", "out", "--home", "home")
        assert status == weeklong(
            "predict", study, *flags, "--out", f"{step}/out", "--home", f"{step}/home"
        ), name
        assert status == 2 or results("out") == results(f"{step}/out"), name


def test_a_person_who_has_left_leaves_the_results_and_the_workspace_and_the_users_files_stay(study, weeklong):
    command = "predict", study, "--out", "out", "--home", "home"
    assert weeklong(*command) == 0
    for name in ("subjects/mine.parquet", "summaries/mine.json", "people/mine.html"):
        Path("out", name.replace("mine", name[:4])).write_text("{}")
    (study / "P1_thigh.cwa").unlink()
    assert weeklong(*command) == 0
    assert not list(Path().rglob("P1*")) and len(list(Path("out").glob("*/????.*"))) == 3


def test_flags_for_the_diary_and_a_touched_file_ingest_nobody_again(study, cohort, weeklong):
    shutil.copy(cohort / "sim001.csv", study / "table.csv")
    assert weeklong("predict", study, "--out", "out", "--home", "home") == 0
    before, start = stored_times(), pd.read_parquet("out/subjects/P0.parquet").start[0]
    (study / "P1_thigh.cwa").touch()
    (study / "contexts.csv").write_text(DIARY.format(subject="P0", day=start, event="X"))
    flags = "--diary", study / "contexts.csv", "--date-order", "dmy"
    assert weeklong("predict", study, *flags, "--out", "out", "--home", "home") == 0
    assert stored_times() == before and pd.read_csv("out/days.csv").excluded_min[0] > 2
    assert weeklong("predict", study, "--out", "out", "--home", "home") == 0  # the diary is no recording
    assert pd.read_csv("out/quality.csv").set_index("files").status["contexts.csv"] == "ignored"


def test_a_table_whose_dates_need_the_order_is_read_again(study, cohort, weeklong):
    table = pd.read_csv(cohort / "sim001.csv")[:3000]
    table.assign(timestamp="01/02/2024" + table.timestamp.str[10:]).to_csv(study / "table.csv", index=False)
    for order, date in (("dmy", "2024-02-01"), ("mdy", "2024-01-02")):
        assert weeklong("predict", study, "--date-order", order, "--out", "out", "--home", "home") == 0
        assert pd.read_csv("out/days.csv").date.iloc[-1] == date
    assert weeklong("predict", study, "--out", "out", "--home", "home") == 3


def test_a_shard_with_a_flipped_bit_is_made_again_or_else_refused_by_name(study, weeklong, capsys):
    assert weeklong("predict", study, "--out", "out", "--home", "home") == 0
    (shard,) = (file for file in Path("home").glob("shards/*/shards/P1*") if "index" not in file.name)
    content = bytearray(shard.read_bytes())
    content[len(content) // 2] ^= 4
    shard.write_bytes(content)
    assert weeklong("predict", shard.parents[1], "--out", "from-shards", "--home", "home") == 3
    assert f"{shard.name} is missing or damaged" in capsys.readouterr().err
    assert weeklong("predict", study, "--out", "again", "--home", "home") == 0
    assert results("again") == results("out")


def test_a_second_run_on_a_folder_is_refused_whatever_its_workspace(study, weeklong, capsys):
    with only_writer(Location.of("out")):
        assert weeklong("predict", study, "--out", "out", "--home", "another") == 2
    assert "Another run is writing" in capsys.readouterr().err and not results("out")


def test_ids_that_look_alike_or_like_nothing_are_all_kept_apart(study, recordings, weeklong, capsys):
    ids = ["ab", "AB", "#12", "NA", "007", "7"]
    for number in range(len(ids)):
        put(study / f"{number}º\u00c5.cwa", recordings[1])
    lines = [f"{own},thigh,{number}ºA\u030a.cwa" for number, own in enumerate(ids)]
    (study / "files.csv").write_text(
        "\n".join(["subject,sensor,file", *lines, "lost,thigh,lost.cwa"]), "utf-8"
    )
    Path("diary.csv").write_text("ID,Date,Time,Event\n007,2024-01-01,00:00,work\n")
    assert weeklong("predict", study, "--diary", "diary.csv", "--out", "out") == 3
    assert "'AB' and 'ab' look alike" in capsys.readouterr().err
    assert set(pd.read_parquet("out/subjects").subject) == set(ids)
    assert library.measure("out/subjects/7.parquet", diary="diary.csv").domains.empty


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such a name")
def test_a_name_that_is_not_in_unicode_costs_only_its_own_file(study, recordings, weeklong):
    put(os.fsdecode(b"study/J\xf8rn_thigh.cwa"), recordings[1])
    assert weeklong("predict", study, "--out", "out") == 3
    assert pd.read_csv("out/subjects.csv").status.tolist() == ["ok", "ok", "ok", "skipped"]
