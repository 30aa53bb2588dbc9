import numpy as np
import pytest
import torch

from weeklong.errors import InputError
from weeklong.methods.frame_tasks import FrameTasksSettings
from weeklong.networks.base import WindowShape
from weeklong.networks.dilated import DilatedSettings
from weeklong.pretraining.run_state import RunState
from weeklong.recipes.library import load_recipe
from weeklong.training.loop import Loop
from weeklong.training.optimiser import TrainSettings


def objective(**keys):
    torch.manual_seed(0)
    encoder = DilatedSettings(fine_filters=8, filters=16, dilations=[1]).build(WindowShape(3, 64, 25))
    return FrameTasksSettings(**keys).build(encoder)


def waves(shape, generator):
    """Each window has its own pace."""
    rate, phase = torch.rand(2, 16, 1, 1, generator=generator)
    return shape(((0.03 + 0.06 * rate) * torch.arange(200) + phase).expand(-1, 3, -1) % 1)


def trained_losses(shape):
    settings = TrainSettings(learning_rate=0.01, precision="float32")
    loop, generator = (
        Loop(objective(), settings, 80, 0, torch.device("cpu")),
        torch.Generator().manual_seed(0),
    )
    steps = [loop.step({"windows": waves(shape, generator)}) for _ in range(80)]
    return {key: [step[key].item() for step in steps] for key in steps[0]}


def test_direction_is_learned_from_a_sawtooth_and_cannot_be_from_a_sine():
    sawtooth, sine = trained_losses(lambda turn: turn), trained_losses(lambda turn: (2 * np.pi * turn).sin())
    assert np.mean(sawtooth["direction"][-10:]) < 0.1 and np.mean(sine["direction"][-10:]) > 0.6
    for task in ("contrast", "spectrum"):
        assert np.mean(sawtooth[task][-10:]) < 0.9 * sawtooth[task][0]


def test_the_loss_is_the_weighted_sum_of_the_tasks_that_are_on_and_padding_is_masked():
    windows = torch.randn(4, 3, 210)
    windows[0, :, 30:] = torch.nan
    values = objective(contrast_weight=2, spectrum_weight=0)({"windows": windows}, torch.Generator())
    assert values.keys() == {"loss", "contrast", "direction"}
    torch.testing.assert_close(values["loss"], 2 * values["contrast"] + values["direction"])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (["encoder=conv"], "needs an encoder that takes any length"),
        ([f"pretrain.method.{task}_weight=0" for task in ("contrast", "spectrum", "direction")], "all be 0"),
    ],
)
def test_senseless_settings_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        load_recipe("free-living", keys)


def test_a_seconds_place_in_one_view_does_not_tell_its_place_in_the_other():
    """The contrast is given projections that hold nothing but the place, and then nothing but the second."""
    method, generator = objective(within_frames=0), torch.Generator().manual_seed(0)
    seconds = torch.arange(32.0).repeat_interleave(25).expand(64, 3, -1)
    views, valid, offsets = method._cropped(seconds, torch.ones(64, 32, dtype=torch.bool), generator)

    def loss(numbers):
        return method._contrast(torch.eye(32)[numbers.long()], valid, offsets, generator).item()

    chance = np.log(64 * method.settings.anchors)
    assert loss(torch.arange(valid.shape[1]).expand(128, -1)) > chance > loss(views[:, 0, ::25]) + 2


def test_a_run_of_an_earlier_release_is_told_that_this_method_has_changed():
    state, now = (
        RunState(identity={}),
        {"weeklong.methods.frame_tasks": "new", "weeklong.training.loop": "new"},
    )
    assert state.changed_source(now) == ["weeklong.methods.frame_tasks"]
    assert state.changed_source({"weeklong.methods.simclr": "new"}) == []
