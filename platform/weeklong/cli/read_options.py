"""Flags that say what a table leaves unsaid."""

from typing import Annotated, Any

import typer


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, show_default=False, rich_help_panel="Reading tables")


Rate = Annotated[float | None, _option("HZ", "The rate of files that have no times, or only coarse ones.")]
Columns = Annotated[
    str | None,
    _option("OLD=NEW,...", "Rename columns, by name or number, as in ax=back_x; or name them all in order."),
]
Unit = Annotated[str | None, _option("g|m/s2|mg", "The unit of acceleration. Default: told by gravity.")]
DateOrder = Annotated[str | None, _option("dmy|mdy", "Whether 01/02/2024 has the day or the month first.")]
Encoding = Annotated[str | None, _option("NAME", "Such as cp1250. Default: UTF-8, else Windows-1252.")]
Counts = Annotated[str | None, _option("PER_G[,ZERO]", "For raw counts: those of 1 g, and the count of 0 g.")]
Clock = Annotated[
    str | None,
    _option(
        "sensor|wall|utc", "What times without a zone show. Default: a sensor's clock; UTC for Unix time."
    ),
]
IdPattern = Annotated[
    str | None, _option("PATTERN", "Where the ID is in the files' names, as in 'site_{id}_*'.")
]
Timezone = Annotated[
    str | None, typer.Option(metavar="ZONE", help="Where the sensors were set and worn, such as Europe/Oslo.")
]


def read_settings(*values: Any) -> dict[str, Any]:
    """The flags, given in the order above, by their keys in `ReadSettings`."""
    keys = (
        "rate_hz",
        "columns",
        "unit",
        "date_order",
        "encoding",
        "counts",
        "clock",
        "timezone",
        "id_pattern",
    )
    return dict(zip(keys, values, strict=True))
