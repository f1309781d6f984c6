"""A report as plain objects, and its rendering as one HTML file that needs nothing else."""

import base64
import io
import itertools
import numbers
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from wrfpost.core.version import FORMAT_VERSION, VERSION

_OPEN_ROWS = 14  # a longer table starts folded
_MOST_ROWS = 300  # a longer one is cut, and points to its file
_COLOUR_TYPE, _HAS_PALETTE = 25, 3  # a byte in the header of a PNG, and its value


@dataclass(frozen=True)
class Picture:
    """A PNG or GIF file, with a caption that says how to read it."""

    path: Path
    caption: str
    files: Sequence[str] = ()

    @property
    def links(self) -> Sequence[str]:
        """The figure's files, as seen from the page. If none are named, they are those beside the picture."""
        beside = [self.path, self.path.with_suffix(".pdf")] if self.path.parent.name == "figures" else []
        return self.files or [f"figures/{path.name}" for path in beside if path.is_file()]


@dataclass(frozen=True)
class Switch:
    """Pictures of which one is shown at a time. `views` holds each by its places in the two `choices`."""

    choices: Mapping[str, Sequence[str]]
    views: Mapping[tuple[int, int], Picture]
    caption: str
    links: Sequence[str] = ()


@dataclass(frozen=True)
class Chart:
    """The place of one of a study's figures, by the name of its files. It stays empty if that is not drawn.

    A figure that needs more than the study's tables and maps brings its own `caption` and `drawing`.
    """

    name: str
    caption: str = ""
    drawing: Callable[[Any], Any] | None = None


@dataclass(frozen=True)
class Table:
    """Chosen columns of a table.

    `columns` maps a column to its heading, or to (heading, format), as in ("Loss (%)", ".1f").
    `file` names the CSV file that holds the whole table.
    """

    data: pd.DataFrame
    caption: str
    columns: Mapping[str, str | tuple[str, str]]
    file: str = ""

    @property
    def headings(self) -> list[tuple[str, bool]]:
        """Each heading, and whether its column is a number."""
        return [(c, False) if isinstance(c, str) else (c[0], True) for c in self.columns.values()]

    def rows(self, most: int | None = None) -> list[list[str]]:
        """The cells as text. A missing value is a dash."""
        formats = ["" if isinstance(column, str) else column[1] for column in self.columns.values()]
        records = self.data[list(self.columns)].iloc[:most].itertuples(index=False)
        return [[_cell(value, spec) for value, spec in zip(row, formats, strict=True)] for row in records]


def _cell(value: Any, spec: str) -> str:
    if pd.isna(value):
        return "–"
    if pd.api.types.is_bool(value):
        return "yes" if value else "no"
    if not (spec and isinstance(value, numbers.Real)):
        return str(value)
    text = format(round(float(value)) if spec.endswith("d") else value, spec)
    return text if text.strip("-+0.") else text.lstrip("-")


@dataclass(frozen=True)
class Note:
    """A caveat, set apart from the text."""

    text: str


@dataclass(frozen=True)
class Folded:
    """Detail that stays closed until the reader opens it."""

    title: str
    blocks: Sequence["Block"]


Block = str | Picture | Chart | Table | Note | Folded
"""A plain string is a paragraph."""


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Front:
    """What stands beside the answer, so that the first screen and the first page can be read alone."""

    map: Switch | None
    table: Table
    setup: Mapping[str, str]


@dataclass(frozen=True)
class Report:
    """A page that leads with `answer` in words and `headlines` as (number, label), then the warnings.

    The first `voiding` paragraphs of the answer say why it must not be used.
    """

    title: str
    answer: Sequence[str]
    headlines: Sequence[tuple[str, str]] = ()
    sections: Sequence[Section] = ()
    warnings: Sequence[str] = field(default_factory=list)
    subtitle: str = ""
    front: Front | None = None
    voiding: int = 0

    def html(self) -> str:
        """The whole page. All text is escaped."""
        environment = jinja2.Environment(
            loader=jinja2.PackageLoader("wrfpost.report", "."),
            autoescape=True,
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        environment.filters.update(kind=lambda block: type(block).__name__, embedded=_embedded)
        return environment.get_template("page.html").render(
            report=self,
            sections=[section for section in self.sections if section.blocks],
            next_figure=itertools.count(1).__next__,
            next_table=itertools.count(1).__next__,
            version=VERSION,
            format_version=FORMAT_VERSION,
            open_rows=_OPEN_ROWS,
            most_rows=_MOST_ROWS,
        )


def _embedded(path: Path) -> str:
    """A picture as a data address. A PNG is cut to 256 colours, which makes it a third of the size."""
    data = path.read_bytes()
    if path.suffix == ".png" and data[_COLOUR_TYPE] != _HAS_PALETTE:
        from PIL import Image

        from wrfpost.core.pictures import in_few_colours

        buffer = io.BytesIO()
        in_few_colours(Image.open(io.BytesIO(data)).convert("RGB")).save(buffer, "png")
        data = buffer.getvalue()
    return f"data:image/{path.suffix[1:]};base64,{base64.b64encode(data).decode()}"
