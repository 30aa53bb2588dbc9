"""Self-supervised activity recognition from body-worn accelerometers."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from weeklong.errors import InputError, WeeklongError
from weeklong.version import VERSION

if TYPE_CHECKING:
    from weeklong.api.commands import evaluate, make_shards, predict, pretrain
    from weeklong.api.measures import measure
    from weeklong.api.models import Model, load_model
    from weeklong.api.recordings import Recording, read_recording
    from weeklong.api.shards import LabelledWindows, Shards, open_shards
    from weeklong.api.tables import Evaluation, Prediction, Pretraining
    from weeklong.measures.tables import Measures

__version__ = VERSION
__all__ = [
    "Evaluation",
    "InputError",
    "LabelledWindows",
    "Measures",
    "Model",
    "Prediction",
    "Pretraining",
    "Recording",
    "Shards",
    "WeeklongError",
    "__version__",
    "evaluate",
    "load_model",
    "make_shards",
    "measure",
    "open_shards",
    "predict",
    "pretrain",
    "read_recording",
]
_MODULES = ("tables", "shards", "commands", "recordings", "measures", "models")


def __getattr__(name: str) -> Any:
    """The interface is imported at first use, so that the command line starts at once."""
    for module in _MODULES if name in __all__ else ():
        if found := getattr(import_module(f"weeklong.api.{module}"), name, None):
            return found
    raise AttributeError(f"module 'weeklong' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
