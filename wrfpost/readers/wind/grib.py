"""GRIB through cfgrib, which presents its messages as CF variables."""

import re
from pathlib import Path

import xarray as xr

from wrfpost.core.errors import WrfpostError
from wrfpost.readers.wind.netcdf import NoWind, read_piece
from wrfpost.readers.wind.options import WindOptions
from wrfpost.readers.wind.pieces import Piece

# ecCodes' names for the components, the speed and the direction, such as 10u and 100si.
_WINDS = re.compile(r"\d*(?:u|v|si|ws|wdir)")
_LEVELS = ("heightAboveGround", "surface")
_KEYS = ("shortName", "typeOfLevel", "level")


def _fields(path: Path) -> list[dict[str, object]]:
    """The keys that tell the file's winds apart. cfgrib can open only one kind of level at a time."""
    import cfgrib

    found = {
        tuple(message[key] for key in _KEYS)
        for _, message in cfgrib.FileStream(str(path), errors="raise").items()
    }
    winds = sorted(keys for keys in found if _WINDS.fullmatch(keys[0]) and keys[1] in _LEVELS)
    return [dict(zip(_KEYS, keys, strict=True)) for keys in winds]


def _opened(path: Path, field: dict[str, object]) -> xr.Dataset:
    import cfgrib

    how = {
        "filter_by_keys": field,
        "indexpath": "",  # else it writes an index beside the user's file
        "time_dims": ("valid_time",),
        "read_keys": ["uvRelativeToGrid"],
        "ignore_keys": ["dataType"],  # analyses and forecasts make one series
        "errors": "raise",
    }
    return cfgrib.open_dataset(str(path), backend_kwargs=how, cache=False)


def read_grib(path: Path, options: WindOptions, prefix: str) -> list[Piece]:
    """A piece for each wind in a GRIB file, at the times for which it is valid."""
    try:
        import cfgrib  # noqa: F401
        from eccodes import CodesInternalError
    except (ImportError, RuntimeError):  # the latter, if the library ecCodes is missing
        raise WrfpostError(
            f"{path}: is GRIB, which needs cfgrib. Install it with `pip install 'wrfpost[grib]'`, or "
            "download the file as netCDF."
        ) from None
    pieces = []
    try:
        for field in _fields(path):
            with _opened(path, field) as data:
                pieces.append(read_piece(data, path, options, prefix, "GRIB"))
    except WrfpostError:
        raise
    except (CodesInternalError, EOFError, KeyError, ValueError, OSError) as error:
        cause = str(error).splitlines()[0][:200] if str(error) else type(error).__name__
        raise WrfpostError(f"{path}: cannot be read as GRIB ({cause}). Check that it is whole.") from None
    if not pieces:
        raise NoWind(f"{path}: holds no wind at a height above the ground. Download the wind at 10 or 100 m.")
    return pieces
