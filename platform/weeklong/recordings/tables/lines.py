"""Splitting one line of a table into cells."""

import csv
import re

DELIMITERS = "\t;,| "
MAX_TITLE_LINES = 1000
NUMBER = re.compile(r"[+\-\N{MINUS SIGN}]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
MISSING = ("", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NaT", "NULL", "null", "None")


def split_line(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = single_spaced(line)
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=delimiter != " "), [])
    except csv.Error:
        return []
    return [cell.strip().strip("\ufeff\u200b\x1a") for cell in cells]


def single_spaced(text: str) -> str:
    """Columns that are lined up with spaces, with one space between cells and none inside a stamp."""
    text = re.sub(r"(?m)^ ", "", re.sub(r"[ \t]+", " ", text))
    return re.sub(r"([-/.]\d\d?[-/.]\d{1,4}) (?=\d\d?:\d\d)", r"\1T", text)


def number_in(cell: str) -> float:
    """Return NaN for a cell that is no number."""
    value = (
        float(cell.replace(",", ".").replace("\N{MINUS SIGN}", "-"))
        if NUMBER.fullmatch(cell)
        else float("nan")
    )
    return value if abs(value) < 1e30 else float("nan")
