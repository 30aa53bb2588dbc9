"""Tables as Stata's and SPSS's files, in which each variable carries its meaning as a label."""

import re
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from weeklong.measures.tally import Column
from weeklong.storage import Location

ENDINGS = {"stata": ".dta", "spss": ".sav"}
TABLES = ("analysis", "domain_means")
MOST_LETTERS, STATA_LABEL, SPSS_LABEL_BYTES = 32, 80, 255
RESERVED = re.compile(
    r"all|and|by|eq|ge|gt|le|lt|ne|not|or|to|with"  # in SPSS
    r"|aggregate|array|boolean|break|byte|case|catch|class|colvector|complex|const|continue|default|delegate|delete|do"
    r"|double|else|eltypedef|end|enum|explicit|export|external|float|for|friend|function|global|goto|if|in|inline|int"
    r"|local|long|null|pragma|protected|quad|rowvector|short|str\w*|typedef|typename|using|virtual",
    re.IGNORECASE,
)


def write_labelled(file: Location, rows: Sequence[Sequence[Any]], columns: Mapping[str, Column]) -> None:
    """The format follows from the file's ending. True and false become 1 and 0."""
    names = _variable_names(list(columns))
    frame = pd.DataFrame({name: _typed([row[at] for row in rows]) for at, name in enumerate(names)})
    labels = [
        f"{column.meaning} [{column.unit}]" if column.unit else column.meaning for column in columns.values()
    ]
    with tempfile.TemporaryDirectory() as folder:
        own = Path(folder, file.name)
        if own.suffix == ENDINGS["stata"]:
            short = {name: label[:STATA_LABEL] for name, label in zip(names, labels, strict=True)}
            frame.to_stata(own, write_index=False, version=118, variable_labels=short)
        else:
            import pyreadstat  # Only this needs it.

            cut: list[str | None] = [
                label.encode()[:SPSS_LABEL_BYTES].decode(errors="ignore") for label in labels
            ]
            pyreadstat.write_sav(frame, own, column_labels=cut)
        file.write_bytes(own.read_bytes())


def _typed(cells: list[Any]) -> pd.Series:
    if any(isinstance(cell, str) for cell in cells):
        return pd.Series(
            [(cell or "").encode(errors="backslashreplace").decode() for cell in cells], dtype=object
        )
    return pd.Series(cells, dtype=float)


def _variable_names(columns: Sequence[str]) -> list[str]:
    """Return names that both programs take, and that differ also without their case."""
    names: dict[str, str] = {}
    for at, column in enumerate(columns):
        name = re.sub(r"\W+", "_", column, flags=re.ASCII).strip("_")
        name = (name if name[:1].isalpha() and not RESERVED.fullmatch(name) else f"v_{name}")[
            :MOST_LETTERS
        ].rstrip("_")
        while name.lower() in names:
            name = f"v{at}_{name}"[:MOST_LETTERS].rstrip("_")
        names[name.lower()] = name
    return list(names.values())
