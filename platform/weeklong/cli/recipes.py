"""`weeklong recipes`"""

from typing import Annotated

import typer

from weeklong.cli.options import Overrides, Plugins


def recipes(
    name: Annotated[str | None, typer.Argument(help="Print all keys of this recipe, sweep or file.")] = None,
    overrides: Overrides = None,
    plugin: Plugins = None,
) -> None:
    """List the recipes and the sweeps, or show one with every key."""
    from weeklong.api.flags import run_plugins
    from weeklong.recipes.documents import to_yaml
    from weeklong.recipes.library import load_recipe, recipe_names
    from weeklong.sweeps.definition import sweep_names, sweep_settings

    run_plugins(plugin)
    if name:
        settings = sweep_settings(name) or load_recipe(name, overrides or ())
        print(to_yaml(settings.model_dump(mode="json")), end="")
        return
    for recipe in map(load_recipe, recipe_names()):
        print(f"{recipe.name:<31}{recipe.description}")
    print("\nSweeps, for `weeklong sweep --recipe NAME`:")
    for sweep in sweep_names():
        print(f"{sweep:<31}{getattr(sweep_settings(sweep), 'description', '')}")
