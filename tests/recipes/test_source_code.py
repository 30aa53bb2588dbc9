"""Results are not kept once the source code that gave them has been edited."""

import sys
from importlib import import_module

import pytest

from weeklong.evaluation.experiment import Experiment
from weeklong.pretraining.job import PretrainJob

SOURCE = """
from weeklong.classifiers.probe import ProbeSettings

class OwnSettings(ProbeSettings):
    name: str = "own-probe"
    ANSWER
"""


@pytest.fixture
def edit(tmp_path, monkeypatch):
    """A function that writes the source of a user's own classifier."""

    def write(line):
        (tmp_path / "own_classifier.py").write_text(SOURCE.replace("ANSWER", line))

    write("_answer = 1")
    monkeypatch.syspath_prepend(tmp_path)
    yield write
    sys.modules.pop("own_classifier")


def test_an_edit_to_a_classifier_changes_the_folds_but_not_their_encoder(edit, tiny, shards):
    own = import_module("own_classifier").OwnSettings.model_construct()
    recipe = tiny("simclr").model_copy(update={"classifier": own})
    study, job = Experiment(recipe, shards), PretrainJob.create(recipe, [shards], seed=0)
    folds, encoder = study.key, job.cache_name
    edit("_answer = 1  # only a comment")
    assert study.key == folds
    edit('_answer = 1\n    """Only a docstring."""')
    assert study.key == folds
    edit("_answer = 2")
    assert study.key != folds and job.cache_name == encoder


def test_a_method_counts_with_what_it_imports(tiny, shards):
    source = PretrainJob.create(tiny("simclr"), [shards], seed=0).source
    assert {"weeklong.methods.simclr", "weeklong.methods.gather", "weeklong.networks.layers"} <= source.keys()
    assert not any(name.startswith(("weeklong.recordings", "weeklong.classifiers")) for name in source)
