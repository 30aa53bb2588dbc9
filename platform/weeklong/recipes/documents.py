"""YAML as people write it: read strictly, merged, and changed by `key=value`."""

import copy
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

from weeklong.errors import InputError

MAX_BYTES = 2**20


class _StrictLoader(yaml.SafeLoader):
    def compose_node(self, parent: Any, index: Any) -> Any:
        # A few nested aliases can stand for more nodes than fit in memory.
        if self.check_event(yaml.AliasEvent):
            raise yaml.MarkedYAMLError(problem="aliases are not read", problem_mark=self.get_mark())
        return super().compose_node(parent, index)

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        seen = set()
        for key, _ in node.value:
            if str(key.value) in seen:
                raise yaml.MarkedYAMLError(
                    problem=f"the key '{key.value}' is repeated", problem_mark=key.start_mark
                )
            seen.add(str(key.value))
        return super().construct_mapping(node, deep)


def parse_yaml(content: str | bytes, source: str) -> Any:
    try:
        return yaml.load(content, _StrictLoader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(f"{source}{line}: {error.problem}.") from None
    except (yaml.YAMLError, RecursionError, ValueError) as error:
        raise InputError(f"{source} is not YAML in UTF-8 or UTF-16: {error}") from None


def read_document(file: Path) -> dict[str, Any]:
    if file.stat().st_size > MAX_BYTES:
        raise InputError(f"{file} is over {MAX_BYTES >> 20} MiB, too large for settings.")
    document = parse_yaml(file.read_bytes(), str(file))
    if not isinstance(document, dict):
        raise InputError(f"{file} must hold keys and values, such as `extends: simclr`.")
    return document


def merge(base: Any, changes: Any) -> Any:
    """Sections merge key by key, unless the change names another kind: then it starts afresh."""
    if isinstance(base, str) and isinstance(changes, dict):
        base = {"name": base}
    if not (isinstance(base, dict) and isinstance(changes, dict)):
        return changes
    if changes.get("name", base.get("name")) != base.get("name"):
        return changes
    return base | {key: merge(base.get(key), value) for key, value in changes.items()}


def changes(base: Any, wanted: Any) -> Any:
    """Return the least that `merge` needs to turn `base` into `wanted`."""
    if not (isinstance(base, dict) and isinstance(wanted, dict)) or base.get("name") != wanted.get("name"):
        return wanted
    return {
        key: changes(base.get(key), value)
        for key, value in wanted.items()
        if key not in base or base[key] != value
    }


def parse_overrides(overrides: Sequence[str]) -> dict[str, Any]:
    """Turn `--set` flags into dotted keys and their values."""
    values: dict[str, Any] = {}
    for override in overrides:
        key, equals, text = (part.strip() for part in override.partition("="))
        if not (key and equals):
            raise InputError(f"--set {override}: write KEY=VALUE, such as pretrain.train.epochs=5.")
        if key in values:
            raise InputError(f"--set {key} is repeated. Give each key once.")
        values[key] = parse_yaml(text, f"--set {key}")
    _refuse_clashes(values)
    return values


def with_values(document: dict[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    """Return a copy with each dotted key set. A number in a key is a place in a list.

    A section is set before the keys within it, so their order does not matter. One that is null stays so.
    """
    document = copy.deepcopy(document)
    for key, value in sorted(values.items(), key=lambda entry: entry[0].count(".")):
        if any(key.startswith(f"{outer}.") for outer in values if values[outer] is None):
            continue
        *path, last = key.split(".")
        section: Any = document
        for part in path:
            slot = _slot(section, part, key)
            inner = section.get(slot) if isinstance(section, dict) else section[slot]
            section[slot] = {} if inner is None else {"name": inner} if isinstance(inner, str) else inner
            section = section[slot]
        section[_slot(section, last, key)] = copy.deepcopy(value)
    return document


def _refuse_clashes(values: Mapping[str, Any]) -> None:
    """Refuse a key whose section is also set, if only one of the two could hold."""
    for outer, key in ((outer, key) for outer in values for key in values if key.startswith(f"{outer}.")):
        section = {"name": values[outer]} if isinstance(values[outer], str) else values[outer]
        stated = dict(flattened(section, outer))
        if section is None or stated.get(key, values[key]) != values[key]:
            raise InputError(f"--set {outer} and --set {key} undo each other. Give one of them.")


def flattened(value: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    """Yield each dotted key within `value`, and its value."""
    if isinstance(value, Mapping) and value:
        for name, inner in value.items():
            yield from flattened(inner, f"{key}.{name}".lstrip("."))
    else:
        yield key, value


def _slot(section: Any, part: str, key: str) -> Any:
    if isinstance(section, dict):
        return part
    if isinstance(section, list) and part.isdecimal() and int(part) < len(section):
        return int(part)
    raise InputError(f"--set {key}: there is no '{part}' in {section!r}.")


def differences(old: Any, new: Any, key: str = "") -> Iterator[str]:
    """Yield a line for each dotted key whose value differs."""
    if isinstance(old, dict) and isinstance(new, dict):
        for name in old | new:
            yield from differences(old.get(name), new.get(name), f"{key}.{name}".lstrip("."))
    elif old != new:
        yield f"{key}: {old} -> {new}"


def to_yaml(document: Any) -> str:
    return str(
        yaml.safe_dump(document, sort_keys=False, default_flow_style=None, allow_unicode=True, width=100)
    )
