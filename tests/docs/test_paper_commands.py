"""Each command of docs/papers.md, with tiny recipes and with simulated data in place of the real sets."""

import re
import shlex
import subprocess
from pathlib import Path

import pytest

from weeklong.recipes.documents import to_yaml
from weeklong.simulator.cohort import simulate_cohort

BLOCKS = re.findall(r"```sh\n(.*?)```", (Path(__file__).parents[2] / "docs/papers.md").read_text(), re.DOTALL)
PRINT_COMMANDS = 'weeklong() { printf "%q " "$@"; echo; }\n'


@pytest.fixture(scope="module")
def study_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("papers")
    simulate_cohort(folder / "harth", subjects=3, hours=0.1, seed=1)
    simulate_cohort(folder / "hunt4", subjects=3, hours=0.2, seed=2, file_format="cwa")
    simulate_cohort(folder / "uci-har", subjects=1, hours=0.1, seed=3)
    for file in (folder / "uci-har").glob("*.csv"):
        file.write_text(file.read_text().replace("back_", "waist_"))
    return folder


@pytest.mark.slow
@pytest.mark.parametrize("block", BLOCKS, ids=range(len(BLOCKS)))
def test_the_command_runs(block, study_folder, tiny, weeklong, ray_cluster, monkeypatch, capsys):
    monkeypatch.chdir(study_folder)
    script = f"HUNT4=hunt4\n{PRINT_COMMANDS}{block}"
    for line in subprocess.run(
        ["bash", "-c", script], capture_output=True, text=True, check=True
    ).stdout.splitlines():
        words = shlex.split(
            re.sub(r"steps=\d+", "steps=2", line).replace(r"10\,100\,1000\,10000\,100000", "0.1,1")
        )
        for place in (place + 1 for place, word in enumerate(words) if word == "--recipe"):
            Path(f"{words[place]}.yaml").write_text(to_yaml(tiny(words[place]).model_dump(mode="json")))
            words[place] += ".yaml"
        assert weeklong(*words) == 0
        assert Path(re.search(r"Report: (.*)", capsys.readouterr().out)[1]).exists()
