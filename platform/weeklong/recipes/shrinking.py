"""Any recipe, shrunk until it trains in a moment."""

from collections.abc import Mapping
from typing import Any

from weeklong.recipes.library import with_keys
from weeklong.recipes.schema import Recipe

SMALL = {"width": 12, "feed_forward": 16, "size": 16, "trees": 4, "atoms": 12, "clusters": 3, "rounds": 2}
SMALL |= {"confidence": 0, "max_unlabelled": 100, "top_k": 10, "fine_filters": 8, "extra_steps": 1}
STEPS, BATCH_SIZE, MOST_SAMPLES = 4, 8, 400


def shrunk(recipe: Recipe, keys: Mapping[str, Any] | None = None) -> Recipe:
    """Return the recipe with narrow networks and short trainings, and then with these dotted keys."""
    keys, small = keys or {}, _small_keys(recipe.model_dump(mode="json"))
    replaced = tuple(f"{key}." for key in keys)
    return with_keys(
        recipe, {key: value for key, value in small.items() if not key.startswith(replaced)} | {**keys}
    )


def _small_keys(section: Mapping[Any, Any]) -> dict[str, Any]:
    keys: dict[str, Any] = {"steps": STEPS, "batch_size": BATCH_SIZE} if "optimiser" in section else {}
    for key, value in section.items():
        if isinstance(value, list):
            value = dict(enumerate(value))
        if isinstance(value, dict):
            keys |= {f"{key}.{inner}": small for inner, small in _small_keys(value).items()}
        elif key in ("samples", "window_samples"):
            keys[key] = min(value, MOST_SAMPLES)
        elif key in SMALL:
            keys[key] = SMALL[key]
    return keys
