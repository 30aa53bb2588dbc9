"""A recipe's values as text: in full for tables, and as short labels that differ for figures and MLflow."""

from collections.abc import Mapping, Sequence
from typing import Any

LONGEST = 28


def value_text(value: Any, strengths: bool = True) -> str:
    """Return a recipe's value in one line, such as `time-warp(sd=0.1) + jitter`."""
    if isinstance(value, dict):
        keys = ", ".join(f"{key}={value_text(part)}" for key, part in value.items() if key != "name")
        name = str(value.get("name", ""))
        return name if name and not (keys and strengths) else f"{name}({keys})"
    if value is None or value == []:
        return "none"
    if isinstance(value, list):
        parts = [value_text(part, strengths) for part in value]
        return " + ".join(parts) if _is_chain(value) else f"[{', '.join(parts)}]"
    return str(value).lower() if isinstance(value, bool) else str(value)


def short_labels(values: Sequence[Any], strengths: bool = True) -> list[str]:
    """Label each value. Values that differ get labels that differ, which are as short as a figure needs."""
    texts = [value_text(value, strengths) for value in values]
    distinct = dict(zip(texts, values, strict=True))
    names = [value_text(value, strengths=False) for value in distinct.values()]
    changes = [_changes(values[0], value) for value in distinct.values()]
    for labels in (list(distinct), names, changes):
        if len(set(labels)) == len(labels) and max(map(len, labels)) <= LONGEST:
            break
    else:
        shortest = min(names, changes, key=lambda own: sum(map(len, own)))
        labels = [f"{number}: {label}"[:LONGEST] for number, label in enumerate(shortest, 1)]
    return [dict(zip(distinct, labels, strict=True))[text] for text in texts]


def combination_labels(combinations: Sequence[Mapping[str, Any]]) -> list[str]:
    """Label each combination by its values of the keys that vary."""
    columns = {key: short_labels([own[key] for own in combinations]) for key in combinations[0]}
    varying = {key: labels for key, labels in columns.items() if len(set(labels)) > 1} or columns
    return [
        ", ".join(f"{key.rpartition('.')[2]} {labels[place]}" for key, labels in varying.items())
        for place in range(len(combinations))
    ]


def _is_chain(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(part, str | dict) for part in value)


def _changes(first: Any, value: Any) -> str:
    """Describe a chain by what it has that the first one lacks, and the reverse."""
    if not (value and first and _is_chain(first) and _is_chain(value)):
        return value_text(value, strengths=False)
    before, after = (
        {value_text(step, strengths=False): value_text(step) for step in chain} for chain in (first, value)
    )
    removed = [f"no {name}" for name in before if name not in after]
    changed = [text for name, text in after.items() if before.get(name) != text]
    return ", ".join([*removed, *changed]) or ("the first chain" if value == first else "another order")
