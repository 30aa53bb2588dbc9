"""Turns a template into one HTML file that needs no other."""

import base64
import io
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import jinja2

from weeklong.storage import Location
from weeklong.version import VERSION

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from weeklong.tracking.buffered_run import BufferedRun

FIGURES = "figures"
_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).parents[1]),
    autoescape=lambda name: not str(name).endswith(".md"),
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters["percent"] = lambda share: f"{100 * share:.1f}"
_TEMPLATES.filters["whole"] = lambda value: "" if value is None or value != value else f"{value:,.0f}"
_TEMPLATES.filters["counted"] = lambda count, one, many="": (
    f"{count:,} {one if count == 1 else many or one + 's'}"
)


def embed_figure(figure: "Figure", also_as: Path | None = None) -> str:
    """Return the figure as a `data:` address for an image. `also_as` is a PNG file, beside which an SVG is saved."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=110, bbox_inches="tight")
    if also_as:
        also_as.write_bytes(buffer.getvalue())
        figure.savefig(also_as.with_suffix(".svg"), bbox_inches="tight")
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()


def render(template: str, **values: Any) -> str:
    return _TEMPLATES.get_template(template).render(version=VERSION, **values)


def write_page(template: str, file: Path, **values: Any) -> None:
    file.write_text(render(template, **values), encoding="utf-8")


@contextmanager
def publishing(out: Location, record: "BufferedRun", figures: bool = True) -> Iterator[Path]:
    """A folder whose `report.html` and figures go to `out`, and all of which goes to the MLflow run."""
    with tempfile.TemporaryDirectory() as name:
        yield Path(name)
        (out / "report.html").write_bytes((Path(name) / "report.html").read_bytes())
        for file in (*Path(name).glob("*.png"), *Path(name).glob("*.svg")) if figures else ():
            (out / FIGURES / file.name).write_bytes(file.read_bytes())
        record.log_files(Path(name))
