import re
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest
import torch
import yaml

from weeklong.networks.base import WindowShape
from weeklong.networks.conv import ConvSettings
from weeklong.recipes.library import load_recipe
from weeklong.version import VERSION

from manual import reference

ROOT = Path(__file__).parents[2]


def example(language, page="recipes.md"):
    return re.search(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)[1]


@pytest.mark.parametrize(
    "page", [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/**/*.md"))], ids=lambda page: page.name
)
def test_links_lead_to_files_and_headings(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#([^)]+)", page.read_text()):
        headings = re.findall(r"^#+ (.*)", (page.parent / (target or page.name)).read_text(), re.MULTILINE)
        assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


@pytest.mark.parametrize(
    "script",
    [
        "recipes.write_results",
        "speed.write_performance",
        "accuracy.write_model_card",
        "accuracy.write_student_scores",
    ],
)
def test_measured_pages_are_those_of_the_result_files(script):
    writer = import_module(f"benchmarks.{script}")
    assert writer.PAGE.read_text() == writer.page()


def test_the_reference_is_that_of_the_code():
    assert [file.name for file, text in reference.pages().items() if file.read_text() != text] == []


def test_the_manual_builds_strictly(tmp_path):
    command = [sys.executable, "-m", "mkdocs", "build", "--site-dir", tmp_path]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_the_citation_is_of_this_release():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == VERSION


def test_the_example_recipe_loads(tmp_path):
    (tmp_path / "mine.yaml").write_text(example("yaml"))
    assert load_recipe(str(tmp_path / "mine.yaml")).pretrain.method.first_view[1].max_degrees == 20


def test_the_example_method_is_found_by_name_and_gives_gradients():
    defined = {"__name__": "guess_energy"}
    exec(example("python", "plugins.md"), defined)
    encoder = ConvSettings().build(WindowShape(6, 100, 50))
    objective = load_recipe("simclr", ["pretrain.method=guess-energy"]).pretrain.method.build(encoder)
    objective({"windows": torch.randn(4, 6, 100)}, torch.Generator())["loss"].backward()
    assert all(parameter.grad.any() for parameter in encoder.parameters())
