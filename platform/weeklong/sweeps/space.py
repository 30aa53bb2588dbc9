"""A search space: any YAML value in which parts are left open, as `{choose: [...]}` or `{low, high}`."""

import math
from collections.abc import Iterator
from itertools import islice, product
from typing import Any, Self

import optuna
from pydantic import Field, model_validator

from weeklong.errors import InputError
from weeklong.settings import Settings, parse

DIGITS = 4
"""Significant digits of a drawn number, so that tables and recipes stay readable."""


class Options(Settings):
    choose: list[Any] = Field(min_length=1)


class Range(Settings):
    low: float
    high: float
    log: bool = False
    integer: bool = False

    @model_validator(mode="after")
    def _can_be_drawn(self) -> Self:
        if self.low >= self.high:
            raise ValueError("low must be under high")
        if self.log and self.low <= 0:
            raise ValueError("with log, low must be above 0")
        if self.integer and not (self.low.is_integer() and self.high.is_integer()):
            raise ValueError("with integer, low and high must be whole numbers")
        return self

    def draw(self, trial: optuna.Trial, name: str) -> float:
        if self.integer:
            return trial.suggest_int(name, int(self.low), int(self.high), log=self.log)
        rounded = float(f"{trial.suggest_float(name, self.low, self.high, log=self.log):.{DIGITS}g}")
        return min(max(rounded, self.low), self.high)


def read(value: Any, where: str) -> Any:
    """`value` with its open parts as `Options` and `Range`."""
    if isinstance(value, list):
        return [read(part, where) for part in value]
    if not isinstance(value, dict):
        return value
    if "choose" in value:
        return Options(choose=read(parse(Options, value, where).choose, where))
    if value.keys() & {"low", "high"}:
        return parse(Range, value, where)
    return {key: read(part, where) for key, part in value.items()}


def _places(node: dict | list) -> dict[Any, Any]:
    return node if isinstance(node, dict) else dict(enumerate(node))


def _filled(node: dict | list, values: list[Any]) -> Any:
    """In a list, a choice of null leaves its place out."""
    if isinstance(node, dict):
        return dict(zip(node, values, strict=True))
    pairs = zip(node, values, strict=True)
    return [value for part, value in pairs if value is not None or not isinstance(part, Options)]


def draw(node: Any, trial: optuna.Trial, name: str = "") -> Any:
    """One value. A part is drawn only if what holds it was chosen, so a strength belongs to its kind."""
    if isinstance(node, Range):
        return node.draw(trial, name)
    if isinstance(node, Options):
        place = trial.suggest_categorical(name, range(len(node.choose)))
        return draw(node.choose[place], trial, f"{name}={place}")
    if isinstance(node, dict | list):
        return _filled(node, [draw(part, trial, f"{name}/{key}") for key, part in _places(node).items()])
    return node


def grid_size(node: Any) -> int:
    if isinstance(node, Range):
        raise InputError("A grid cannot hold a range. List the values, or give --search random or optuna.")
    if isinstance(node, Options):
        return sum(map(grid_size, node.choose))
    return math.prod(map(grid_size, _places(node).values())) if isinstance(node, dict | list) else 1


def grid(node: Any) -> Iterator[Any]:
    """Every value, with the last part changing fastest."""
    if isinstance(node, Options):
        for option in node.choose:
            yield from grid(option)
    elif isinstance(node, dict | list):
        yield from (_filled(node, list(values)) for values in product(*map(grid, _places(node).values())))
    else:
        yield node


def one_by_one(tree: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """The first option of every key, then each other option with the other keys left at their first."""
    grid_size(tree)  # refuses ranges
    first = {key: next(grid(node)) for key, node in tree.items()}
    yield first
    for key, node in tree.items():
        yield from (first | {key: value} for value in islice(grid(node), 1, None))
