"""Flags that several commands share."""

from typing import Annotated

import typer

Home = Annotated[
    str | None,
    typer.Option(help="The workspace. Default: WEEKLONG_HOME, else your data directory.", show_default=False),
]
Seed = Annotated[int, typer.Option(min=0, max=2**32 - 1, help="Fixes all randomness.")]
Overrides = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a recipe key; repeatable.", show_default=False),
]
Renames = Annotated[
    list[str] | None,
    typer.Option(
        "--rename",
        metavar="OLD=NEW",
        help="Let one sensor of the data stand in for another, such as waist=back; repeatable.",
        show_default=False,
    ),
]
Out = Annotated[str | None, typer.Option(help="The folder for the results. Default: in the workspace.")]
Teacher = Annotated[
    str | None,
    typer.Option(metavar="MODEL", help="Train a student on this classifier's answers, such as `builtin`."),
]
Reorient = Annotated[
    bool | None,
    typer.Option(
        help="Correct turned or swapped sensors in raw files. Default: on, or as --model was trained.",
        show_default=False,
    ),
]

Plugins = Annotated[
    list[str] | None,
    typer.Option(
        "--plugin",
        metavar="FILE",
        help="A Python file with your own method, encoder, classifier or augmentation; repeatable.",
        show_default=False,
    ),
]
