"""A model's encoder by itself, for the user's own PyTorch code."""

from copy import deepcopy

from torch import Tensor, nn

from weeklong.channels import is_gyroscope
from weeklong.errors import InputError
from weeklong.inference.model import Model
from weeklong.inference.windows import require_shape, require_values
from weeklong.networks.base import FrameEncoder

HUNT4_AXES = "HUNT4's, in which x is -1 g on a person who stands"


class Encoder(nn.Module):
    """Maps windows (batch, channel, time) to embeddings (batch, features), with the model's normalisation built in.

    It is a copy, so training it leaves the model as it is. The values of its first batch are checked. Checking every
    batch would make a GPU wait.
    """

    def __init__(self, model: Model) -> None:
        super().__init__()
        card = model.card
        self.standardise, self.network = deepcopy(model.standardise), deepcopy(model.encoder)
        self.features: int = model.encoder.features
        self.rate_hz: float = card.input.rate_hz
        self.channels: tuple[str, ...] = tuple(card.input.channels)
        self.units: tuple[str, ...] = tuple(
            "degrees/s" if is_gyroscope(name) else "g" for name in self.channels
        )
        self.axes: str = HUNT4_AXES if card.input.preparation.get("reorient") else "as in its training data"
        self.window_samples: int = card.recipe.window.samples
        self._checked = False
        self.cpu().requires_grad_().eval()

    def forward(self, windows: Tensor) -> Tensor:
        return self.network(self._standardised(windows))

    def frames(self, windows: Tensor) -> Tensor:
        """Return a vector for each frame, (batch, frame, features), from an encoder that has frames."""
        if not isinstance(self.network, FrameEncoder):
            raise InputError("This encoder gives one vector for a whole window, and none for its frames.")
        return self.network.frames(self._standardised(windows))[-1]

    def _standardised(self, windows: Tensor) -> Tensor:
        any_length = isinstance(self.network, FrameEncoder)
        require_shape(windows.shape, self.channels, None if any_length else self.window_samples)
        if not self._checked:
            require_values(windows.detach().float().cpu().numpy(), self.channels)
            self._checked = True
        return self.standardise(windows)
