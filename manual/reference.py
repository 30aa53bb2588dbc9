"""Write the reference pages in docs/reference/: the commands, the Python interface, the columns and the recipe keys."""

import ast
import inspect
import json
import re
import textwrap
from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import Any

import typer

import weeklong
from weeklong import augmentations, losses
from weeklong.cli.main import app
from weeklong.measures import epochs
from weeklong.measures.classes import Classes
from weeklong.measures.tables import table_columns
from weeklong.prediction import flow, tables, timeline
from weeklong.recipes.library import load_recipe, recipe_names
from weeklong.recipes.plugins import FAMILIES
from weeklong.recipes.schema import Recipe
from weeklong.settings import Choice, Settings
from weeklong.sweeps.definition import SweepSettings

from benchmarks.markdown import markdown_table

FOLDER = Path(__file__).parents[1] / "docs/reference"
NOTICE = "<!-- `python -m manual.reference` writes this page from the code. Do not edit it. -->"


def _cell(text: object) -> str:
    return " ".join(str(text or "").split()).replace("|", "&#124;")


def commands() -> Iterator[str]:
    yield "# Commands"
    yield (
        "Every command exits with 0 when it is done, 1 on a failure, 2 on bad input, 3 if it skipped some "
        "recordings, and 130 or 143 if it was stopped."
    )
    for name, command in _leaves(typer.main.get_command(app), "weeklong"):
        yield from (f"## {name}", inspect.cleandoc(command.help or ""))
        if rows := [
            {"Flag": _flag(one), "Meaning": _cell(one.help), "Default": _default(one)}
            for one in command.params
        ]:
            yield markdown_table(rows)


def _leaves(group: Any, prefix: str) -> Iterator[tuple[str, Any]]:
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from _leaves(command, f"{prefix} {name}")
        else:
            yield f"{prefix} {name}", command


def _flag(parameter: Any) -> str:
    if parameter.param_type_name == "argument":
        return f"`{parameter.name.upper()}`"
    return ", ".join(f"`{flag}`" for flag in (*parameter.opts, *parameter.secondary_opts))


def _default(parameter: Any) -> str:
    return (
        "" if parameter.default is None or isinstance(parameter.default, bool) else f"`{parameter.default}`"
    )


def python() -> Iterator[str]:
    yield "# The Python interface"
    yield "These names keep working from release to release. [The guide](../python.md) shows them in use."
    for module in (weeklong, losses):
        for name in module.__all__:
            if callable(own := getattr(module, name)):
                yield f"## {module.__name__}.{name}"
                yield from _described(name, own)
    yield from ("## weeklong.augmentations", inspect.getdoc(augmentations) or "")
    names = ", ".join(f"`{name}`" for name in augmentations.__all__)
    yield f"It has {names}. Their keywords are their [recipe keys](recipes.md#augmentations)."


def _described(name: str, own: Any) -> Iterator[str]:
    if not inspect.isclass(own):
        yield from (_signature(name, own), inspect.getdoc(own) or "")
        return
    yield inspect.getdoc(own) or ""
    notes = _attribute_notes(own)
    rows = {key: notes.get(key, "") for key in inspect.get_annotations(own)} | {
        key: inspect.getdoc(member)
        for key, member in vars(own).items()
        if isinstance(member, property | cached_property)
    }
    if rows := {key: note for key, note in rows.items() if not key.startswith("_")}:
        yield markdown_table(
            [{"Attribute": f"`{key}`", "Meaning": _cell(note)} for key, note in rows.items()]
        )
    for key, member in vars(own).items():
        if inspect.isfunction(member) and (key == "__call__" or not key.startswith("_")):
            yield from (_signature(f"{name}.{key}", member), inspect.getdoc(member) or "")


def _signature(name: str, function: Any) -> str:
    """Return it without types, whose text differs between versions of Python and NumPy."""
    parameters = [
        one.replace(annotation=one.empty) for one in inspect.signature(function).parameters.values()
    ]
    text = f"{name}{inspect.Signature([one for one in parameters if one.name != 'self'])}"
    return f"```text\n{textwrap.fill(text, 100, subsequent_indent='    ')}\n```"


def _attribute_notes(kind: type) -> dict[str, str]:
    """Return the strings that follow attributes in the source of the class and of our bases of it."""
    notes = {}
    for base in reversed([one for one in kind.__mro__ if one.__module__.startswith("weeklong.")]):
        (definition,) = ast.parse(textwrap.dedent(inspect.getsource(base))).body
        for node, following in pairwise(definition.body):
            if isinstance(node, ast.AnnAssign) and isinstance(following, ast.Expr):
                notes[ast.unparse(node.target)] = following.value.value
    return notes


def columns() -> Iterator[str]:
    yield "# Columns"
    yield (
        "These are the columns that `weeklong predict` writes with the built-in model. Each run has its own in "
        "`dictionary.csv`. The tables `domains.csv`, `domain_means.csv` and `hours.csv` repeat columns of "
        "`measures.csv`, and `subjects.csv` has the mean of each beside the columns that are listed for it here."
    )
    own = table_columns(Classes(weeklong.load_model().labels))
    shown = {
        name: own[name] for name in ("analysis.csv", "measures.csv", "nights.csv", "naps.csv", "days.csv")
    }
    shown |= {
        "subjects.csv": tables.STATUS | tables.ORIGIN,
        flow.NAME: flow.COLUMNS,
        tables.EPOCHS: epochs.COLUMNS,
    }
    for title, table in (shown | {"Time lines": timeline.COLUMNS}).items():
        yield f"## {title}"
        yield markdown_table(
            [
                {"Column": f"`{name}`", "Meaning": _cell(one.meaning), "Unit": one.unit}
                for name, one in table.items()
            ]
        )


def recipes() -> Iterator[str]:
    yield from ("# Recipes and their keys", "## The recipes")
    yield markdown_table(
        [
            {"Recipe": f"`{one.name}`", "What it is": _cell(one.description)}
            for one in map(load_recipe, recipe_names())
        ]
    )
    yield from ("## Keys of every recipe", _keys(Recipe))
    for family, base in FAMILIES.items():
        yield f"## {family.capitalize()}s"
        for name, kind in sorted(base.kinds().items()):
            if not kind.is_users():
                summary = kind.__doc__ or inspect.getmodule(kind).__doc__
                yield from (f"### {name}", _cell(re.split(r"\n\s*\n", summary)[0]), _keys(kind))
    yield from ("## Keys of a sweep", _keys(SweepSettings))


def _keys(kind: type[Settings]) -> str:
    rows = list(_key_rows(kind, ""))
    return markdown_table(rows) if rows else "It has no keys."


def _key_rows(kind: type[Settings], prefix: str) -> Iterator[dict[str, str]]:
    notes = _attribute_notes(kind)
    for key, field in kind.model_fields.items():
        if key == "name" and issubclass(kind, Choice):
            continue
        options = (field.annotation, *getattr(field.annotation, "__args__", ()))
        sections = [
            one
            for one in options
            if inspect.isclass(one) and issubclass(one, Settings) and not issubclass(one, Choice)
        ]
        if key == "train" and issubclass(kind, Choice):
            yield {
                "Key": f"`{prefix}{key}`",
                "Default": "",
                "Meaning": f"It has the keys of `pretrain.train`. {_cell(notes.get(key))}".strip(),
            }
        elif sections and key != "chosen_on":
            yield from _key_rows(sections[0], f"{prefix}{key}.")
        else:
            default = "" if field.is_required() else f"`{json.dumps(field.default, default=str)}`"
            yield {"Key": f"`{prefix}{key}`", "Default": default, "Meaning": _cell(notes.get(key))}


def pages() -> dict[Path, str]:
    return {
        FOLDER / f"{write.__name__}.md": "\n\n".join([NOTICE, *filter(None, write())]) + "\n"
        for write in (commands, python, columns, recipes)
    }


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for file, text in pages().items():
        file.write_text(text, encoding="utf-8")
