"""Self-supervised activity recognition from body-worn accelerometers."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from weeklong.errors import InputError, WeeklongError
from weeklong.version import VERSION

if TYPE_CHECKING:
    from weeklong.api import Measures, Model, Recording, load_model, measure, read_recording

__version__ = VERSION
__all__ = [
    "InputError",
    "Measures",
    "Model",
    "Recording",
    "WeeklongError",
    "__version__",
    "load_model",
    "measure",
    "read_recording",
]


def __getattr__(name: str) -> Any:
    """The interface is imported at first use, so that the command line starts at once."""
    if name in __all__:
        return getattr(import_module("weeklong.api"), name)
    raise AttributeError(f"module 'weeklong' has no attribute '{name}'")
