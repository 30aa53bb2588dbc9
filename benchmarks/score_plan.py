"""The rows of `scores/plan.yaml`, their commands and their result files."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

FOLDER = Path(__file__).parent / "scores"


@dataclass(frozen=True)
class Row:
    table: str
    name: str
    recipe: str
    data: str
    protocol: str
    flags: list[str]
    """Those that set the row apart from its shipped recipe. DATA stands for the folder of the data sets."""
    validation: list[str]
    """Subjects whose scores had a part in choosing the recipe's settings."""
    twin: str | None
    paper: float | None

    @property
    def arguments(self) -> list[str]:
        return [
            "evaluate",
            "--data",
            f"DATA/{self.data}",
            "--protocol",
            self.protocol,
            "--recipe",
            self.recipe,
            *self.flags,
        ]

    @property
    def file(self) -> Path:
        return FOLDER / self.table / f"{self.name.replace(' ', '-')}.json"

    def result(self) -> dict[str, Any] | None:
        """None until this very command has been run."""
        stored = json.loads(self.file.read_text()) if self.file.exists() else None
        return stored if stored and stored["arguments"] == self.arguments else None


def tables() -> dict[str, dict[str, Any]]:
    return yaml.safe_load((FOLDER / "plan.yaml").read_text())


def set_flags(keys: dict[str, Any]) -> list[str]:
    texts = (
        yaml.safe_dump([value], default_flow_style=True, width=500).strip()[1:-1] for value in keys.values()
    )
    return [part for key, text in zip(keys, texts, strict=True) for part in ("--set", f"{key}={text}")]


def shared_flags(table: dict[str, Any]) -> list[str]:
    return [*map(str, table.get("flags", ())), *set_flags(table.get("set", {}))]


def rows(name: str, table: dict[str, Any]) -> list[Row]:
    return [
        Row(
            table=name,
            name=row_name,
            recipe=row.get("recipe", row_name),
            data=table["data"],
            protocol=table["protocol"],
            flags=[*shared_flags(table), *map(str, row.get("flags", ())), *set_flags(row.get("set", {}))],
            validation=list(map(str, table.get("validation", ()))),
            twin=row.get("twin"),
            paper=row.get("paper"),
        )
        for row_name, row in table["rows"].items()
    ]
