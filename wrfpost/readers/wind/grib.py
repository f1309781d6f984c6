"""GRIB through cfgrib, which presents its messages as CF variables."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from wrfpost.core.errors import WrfpostError
from wrfpost.readers.wind.netcdf import NoWind, read_piece
from wrfpost.readers.wind.options import WindOptions
from wrfpost.readers.wind.pieces import Piece

# ecCodes' names for the components, the speed and the direction, such as 10u and 100si.
_WINDS = re.compile(r"\d*(?:u|v|si|ws|wdir)")
_LEVELS = ("heightAboveGround", "surface")
_HOW: dict[str, Any] = {
    "time_dims": ("valid_time",),
    "read_keys": ["uvRelativeToGrid"],
    "ignore_keys": ["dataType"],  # analyses and forecasts make one series
    "errors": "raise",
}


class _Messages(Mapping):
    """Some messages of a file, by their offsets. cfgrib then indexes only these, and writes no index file."""

    def __init__(self, stream: Any) -> None:
        self.stream = stream
        self.offsets: list[Any] = []

    def __getitem__(self, offset: Any) -> Any:
        return self.stream[offset]

    def __iter__(self) -> Iterator[Any]:
        return iter(self.offsets)

    def __len__(self) -> int:
        return len(self.offsets)


def _winds(stream: Any) -> list[_Messages]:
    """The messages of each wind at each height. cfgrib can open only one kind of level at a time."""
    found: dict[tuple[str, float], _Messages] = {}
    for offset, message in stream.items():
        name = message["shortName"]
        if _WINDS.fullmatch(name) and message["typeOfLevel"] in _LEVELS:
            found.setdefault((name, message["level"]), _Messages(stream)).offsets.append(offset)
    return list(found.values())


def read_grib(path: Path, options: WindOptions, prefix: str) -> list[Piece]:
    """A piece for each wind in a GRIB file, at the times for which it is valid."""
    try:
        import cfgrib
        from eccodes import CodesInternalError
    except (ImportError, RuntimeError):  # the latter, if the library ecCodes is missing
        raise WrfpostError(
            f"{path}: is GRIB, which needs cfgrib. Install it with `pip install 'wrfpost[grib]'`, or "
            "download the file as netCDF."
        ) from None
    pieces = []
    try:
        for messages in _winds(cfgrib.FileStream(str(path), errors="raise")):
            with xr.open_dataset(messages, engine="cfgrib", cache=False, **_HOW) as data:  # type: ignore[arg-type]
                pieces.append(read_piece(data, path, options, prefix, "GRIB"))
    except WrfpostError:
        raise
    except (CodesInternalError, EOFError, KeyError, ValueError, OSError) as error:
        cause = str(error).splitlines()[0][:200] if str(error) else type(error).__name__
        raise WrfpostError(f"{path}: cannot be read as GRIB ({cause}). Check that it is whole.") from None
    if not pieces:
        raise NoWind(f"{path}: holds no wind at a height above the ground. Download the wind at 10 or 100 m.")
    return pieces
