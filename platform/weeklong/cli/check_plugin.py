"""`weeklong check-plugin`"""

from typing import Annotated

import typer

from weeklong.errors import InputError, WeeklongError


def check_plugin(
    files: Annotated[
        list[str] | None,
        typer.Argument(help="Plug-in files. Default: the installed plug-ins.", show_default=False),
    ] = None,
    recipe: Annotated[
        list[str] | None,
        typer.Option(
            help="Check this recipe, if your kinds need certain partners; repeatable. Default: each kind in simclr."
        ),
    ] = None,
) -> None:
    """Run the tests that each of our methods, encoders, classifiers and augmentations passes on your own."""
    from weeklong.evaluation.contract import check_recipes, recipe_with
    from weeklong.recipes.library import load_recipe
    from weeklong.recipes.plugins import family_of, load_plugins, name_of, users_kinds
    from weeklong.recipes.shrinking import shrunk

    kinds = load_plugins(files) if files else users_kinds()
    recipes = {name: shrunk(load_recipe(name)) for name in recipe or ()} or {
        f"{family_of(kind)} {name_of(kind)}": recipe_with(kind) for kind in kinds
    }
    if not recipes:
        raise InputError("No plug-in is installed. Give a plug-in's file.")
    failures = 0
    for name, check, fault in check_recipes(recipes):
        print(f"{'FAILED' if fault else 'ok':7}{name} {check}. {fault}".rstrip(), flush=True)
        failures += bool(fault)
    if failures:
        raise WeeklongError(f"{failures} of the checks failed.")
