"""`StudyResults`, and `open_results`: a finished study, to read and to draw from."""

import html
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from wrfpost.core.errors import WrfpostError, counted
from wrfpost.study.saved import Saved
from wrfpost.study.stored import StoredTables, answer_in_report, read_provenance


@dataclass(frozen=True, repr=False)
class StudyResults:
    """What a study found, from `run_study` or `open_results`. All of it is also in the folder `out`.

    Attributes
    ----------
    tables
        Every table, by the name of its CSV file without the ending.
    answer
        The result in words, as the report opens.
    warnings, skipped
        What to know before using the numbers, and what could not be done.
    """

    out: Path
    tables: Mapping[str, pd.DataFrame]
    answer: Sequence[str]
    warnings: Sequence[str]
    skipped: Sequence[str]

    @property
    def losses(self) -> pd.DataFrame:
        return self.tables["losses"]

    @property
    def loss_split(self) -> pd.DataFrame:
        return self.tables["loss_split"]

    @property
    def wakes(self) -> pd.DataFrame:
        return self.tables["wakes"]

    @property
    def sites(self) -> pd.DataFrame:
        return self.tables["sites"]

    @cached_property
    def fields(self) -> xr.Dataset:
        """The mean maps of fields.nc. Each is read when it is used."""
        return self._saved.fields

    @cached_property
    def _saved(self) -> Saved:
        folder = Path(self.out)
        return Saved(folder, StoredTables(folder), read_provenance(folder))

    @cached_property
    def figures(self) -> list[str]:
        """The names of the figures that `plot` can draw."""
        from wrfpost.study.plotting import figure_names

        return figure_names(self._saved)

    def plot(
        self,
        name: str,
        *,
        run: str | None = None,
        case: str | None = None,
        time: Any = None,
        site: str | None = None,
        ax: Any = None,
        panel: int | None = None,
        cmap: Any = None,
        levels: int | Sequence[float] | None = None,
        extent: Sequence[float] | None = None,
    ) -> Any:
        """Draw a figure of the study. Only the results folder is read.

        Parameters
        ----------
        name
            That of the figure's file, such as "wake_map". `figures` lists them.
        run, case, site
            What to show. The case "all" is the weighted mean. By default, as in the report.
        time
            One frame of the deficit or the wind, in place of the mean. A time without a zone is UTC.
        ax
            Axes to draw one panel on. For a map they may be plain, or cartopy's in any projection.
        panel
            Which panel that is, counted from 0.
        cmap
            A colour map of matplotlib, or its name.
        levels
            The edges of the colour steps, in the colour bar's units, or about how many there should be.
        extent
            West, east, south and north, in degrees. For a grid that has no place on Earth, they are in km.

        Returns
        -------
        matplotlib.axes.Axes
            A list of them if the figure has several panels.
        """
        from wrfpost.study.plotting import Choice, show

        return show(self._saved, name, Choice(run, case, site, time, cmap, levels, extent), ax, panel)

    def save_figure(
        self, name: str, out: str | Path, *, dpi: float | None = None, overwrite: bool = False, **choices: Any
    ) -> Path:
        """Draw a figure into a file, whose ending sets the format. `choices` are as for `plot`."""
        from wrfpost.study.plotting import Choice, save

        save(self._saved, name, Choice(**choices), Path(out), dpi, overwrite)
        return Path(out)

    def _contents(self) -> str:
        counts = ((self.tables, "table"), (self.warnings, "warning"))
        return ", ".join(counted(len(items), noun) for items, noun in counts)

    def __repr__(self) -> str:
        answer = (
            textwrap.fill(text, 100, initial_indent="  ", subsequent_indent="  ") for text in self.answer
        )
        return "\n".join([f"<StudyResults in {self.out}: {self._contents()}>", *answer])

    def _repr_html_(self) -> str:
        answer = "".join(f"<p>{html.escape(text)}</p>" for text in self.answer)
        lists = "".join(
            f"<details><summary>{title} ({len(items)})</summary>{html.escape(joint.join(items))}</details>"
            for title, items, joint in (("Tables", list(self.tables), ", "), ("Warnings", self.warnings, " "))
            if items
        )
        # A notebook would set text between dollar signs as mathematics.
        start = '<div class="tex2jax_ignore mathjax_ignore"><strong>StudyResults</strong> in '
        return f"{start}<code>{html.escape(str(self.out))}</code>{answer}{lists}</div>"


def open_results(folder: str | Path) -> StudyResults:
    """Open a finished study. Nothing is computed or written, and only the folder itself is needed.

    Parameters
    ----------
    folder
        The `out` of `run_study` or `wrfpost run`, of this release or an earlier one.

    Returns
    -------
    StudyResults
    """
    root = Path(folder)
    if not root.is_dir():
        fault = "this is a file" if root.exists() else "no such folder"
        raise WrfpostError(f"{root}: {fault}. Name the folder that `wrfpost run` wrote.")
    record = read_provenance(root)
    tables = StoredTables(root)
    if not record and "losses" not in tables:
        raise WrfpostError(
            f"{root}: holds no finished study, as losses.csv is not there. Name the folder that `wrfpost "
            "run` wrote."
        )
    answer = record.get("answer") or answer_in_report(root)
    return StudyResults(root, tables, answer, record.get("warnings", []), record.get("skipped", []))
