"""`StudyResults`, and `open_results`: a finished study, to read and to draw from."""

import html
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pandas as pd
import xarray as xr

from wrfpost.core.errors import WrfpostError, counted
from wrfpost.core.version import check_format
from wrfpost.study.stored import FIELDS, StoredTables, answer_in_report, read_provenance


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
        path = Path(self.out) / FIELDS
        try:
            fields = xr.open_dataset(path, engine="netcdf4", cache=False)
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", None) or error
            raise WrfpostError(f"{path}: cannot be read ({cause}). Run the study again.") from None
        check_format(int(fields.attrs.get("wrfpost_format_version", 1)), path)
        return fields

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
