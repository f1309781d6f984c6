"""Reading a results folder back, whichever release wrote it."""

import html
import json
import mmap
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from wrfpost.core.errors import WrfpostError
from wrfpost.core.output import as_written, written_files
from wrfpost.core.version import check_format

FIELDS = "fields.nc"
_NAMES = {
    *("case", "run", "farm", "site", "cluster", "alone", "together", "against", "without", "source"),
    *("upwind_farm", "merged_with", "stability", "rotor_stability", "variable", "units", "net_from", "model"),
    *("group", "series"),
}
"""The columns that hold names, which may look like numbers."""
_TIMES = {"time", "first", "last"}


def read_result(path: Path) -> pd.DataFrame:
    """A table as it was before it was written: names are text, and only an empty cell is missing."""
    try:
        table = pd.read_csv(
            path, dtype=dict.fromkeys(_NAMES, str), keep_default_na=False, na_values=[""], low_memory=False
        )
        for name, column in table.items():
            if name in _TIMES:
                times = pd.to_datetime(column, format="ISO8601", utc=True)
                table[name] = times.dt.tz_localize(None).astype("datetime64[s]")
            elif column.dtype.kind not in "biuf":
                texts = (value for value in column.dropna().unique() if isinstance(value, str))
                if guarded := {text: as_written(text) for text in texts if as_written(text) != text}:
                    table[name] = column.replace(guarded)
    except pd.errors.EmptyDataError:
        return pd.DataFrame()
    except (OSError, ValueError) as error:
        raise WrfpostError(
            f"{path}: cannot be read as a table ({str(error).strip()}). Run the study again to write it anew."
        ) from None
    return table


class StoredTables(Mapping[str, pd.DataFrame]):
    """The tables of a folder, each read when it is first used."""

    def __init__(self, folder: Path) -> None:
        ours = written_files(folder, "run")
        paths = sorted(folder.absolute().glob("*.csv"))
        self._paths = {path.stem: path for path in paths if not ours or path.name in ours}
        self._read: dict[str, pd.DataFrame] = {}

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name not in self._read:
            self._read[name] = read_result(self._paths[name])
        return self._read[name]

    def __contains__(self, name: object) -> bool:
        return name in self._paths

    def __iter__(self) -> Iterator[str]:
        return iter(self._paths)

    def __len__(self) -> int:
        return len(self._paths)

    def __repr__(self) -> str:
        return f"<tables: {', '.join(self)}>"


def _mapped(path: Path) -> Any:
    """A netCDF file, through memory. HDF5 can crash if the user opens a file by name that is open here."""
    import netCDF4

    with path.open("rb") as stream:
        return netCDF4.Dataset(path.name, memory=mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_COPY))


def open_fields(path: Path) -> xr.Dataset:
    """The maps, each read when it is used. The grid mapping goes with each of them, as a coordinate."""
    try:
        store = xr.backends.NetCDF4DataStore(
            xr.backends.CachingFileManager(_mapped, path.absolute()), mode="r"
        )
        # Without an engine, xarray would import every package that offers one.
        fields = xr.open_dataset(store, engine=xr.backends.StoreBackendEntrypoint, cache=False)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise WrfpostError(f"{path}: cannot be read ({cause}). Run the study again.") from None
    check_format(int(fields.attrs.get("wrfpost_format_version", 1)), path)
    if "crs" not in fields:
        return fields
    located = fields.set_coords("crs")
    located.set_close(fields.close)
    return located


def read_provenance(folder: Path) -> dict[str, Any]:
    """What provenance.json says, or nothing if it is not there."""
    path = folder / "provenance.json"
    try:
        record = json.loads(path.read_text(encoding="utf-8"))
        version, command = record["format_version"], record["command"]
    except FileNotFoundError:
        return {}
    except (OSError, ValueError, LookupError, TypeError) as error:
        raise WrfpostError(
            f"{path}: cannot be read ({error}). Run the study again to write it anew."
        ) from None
    check_format(version, path)
    if command != "run":
        raise WrfpostError(
            f"{folder}: holds the results of `wrfpost {command}`. Name the folder that `wrfpost run` wrote."
        )
    return record


def answer_in_report(folder: Path) -> list[str]:
    """The opening of report.html, which is the only place where the first release kept it."""
    path = folder / "report.html"
    page = path.read_text(encoding="utf-8", errors="replace") if path.is_file() else ""
    opening = page.partition('<section id="answer">')[2].partition("</section>")[0]
    return [html.unescape(text) for text in re.findall(r"<p>(.*?)</p>", opening, flags=re.DOTALL)]
