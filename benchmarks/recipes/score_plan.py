"""The rows of `scores/plan.yaml`, their commands and their result files."""

import json
import shlex
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

FOLDER = Path(__file__).parent / "scores"


@dataclass(frozen=True)
class Row:
    table: str
    name: str
    arguments: list[str]
    """Of `weeklong`. DATA stands for the folder of the data sets."""
    validation: tuple[str, ...] = ()
    """Subjects whose scores had a part in choosing the recipe's settings."""
    twin: str | None = None
    paper: float | None = None
    folder: Path = FOLDER

    @property
    def file(self) -> Path:
        return self.folder / self.table / f"{self.name.replace(' ', '-')}.json"

    def result(self) -> dict[str, Any] | None:
        """None until this very command has been run."""
        stored = json.loads(self.file.read_text()) if self.file.exists() else None
        return stored if stored and stored["arguments"] == self.arguments else None

    def store(self, result: dict[str, Any]) -> None:
        self.file.parent.mkdir(exist_ok=True)
        self.file.write_text(json.dumps(result, indent=1) + "\n")


def tables(folder: Path = FOLDER) -> dict[str, dict[str, Any]]:
    return yaml.safe_load((folder / "plan.yaml").read_text())


def set_flags(keys: dict[str, Any]) -> list[str]:
    texts = (
        yaml.safe_dump([value], default_flow_style=True, width=500).strip()[1:-1] for value in keys.values()
    )
    return [part for key, text in zip(keys, texts, strict=True) for part in ("--set", f"{key}={text}")]


def flags(entry: dict[str, Any]) -> list[str]:
    """Of a table or a row."""
    return [*map(str, entry.get("flags", ())), *set_flags(entry.get("set", {}))]


def shared_arguments(table: dict[str, Any]) -> list[str]:
    return ["evaluate", "--data", f"DATA/{table['data']}", "--protocol", table["protocol"]]


def rows(name: str, table: dict[str, Any], folder: Path = FOLDER) -> list[Row]:
    if "shows" in table:
        return [
            Row(name, row_name, shlex.split(command), folder=folder)
            for row_name, command in table["rows"].items()
        ]
    return [
        Row(
            name,
            row_name,
            [*shared_arguments(table), "--recipe", row.get("recipe", row_name), *flags(table), *flags(row)],
            tuple(map(str, table.get("validation", ()))),
            row.get("twin"),
            row.get("paper"),
            folder,
        )
        for row_name, row in table["rows"].items()
    ]
