"""From paths to one site's series: finding the files, recognising each, and joining them."""

import contextvars
import re
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from wrfpost.core.errors import WrfpostError, WrfpostWarning, collect_warnings, listing, warn
from wrfpost.core.progress import progress
from wrfpost.readers.netcdf import is_netcdf, open_store
from wrfpost.readers.wind import tslist
from wrfpost.readers.wind.atlas import read_atlas
from wrfpost.readers.wind.heights import at_heights
from wrfpost.readers.wind.horizontal import wrapped_longitude
from wrfpost.readers.wind.netcdf import opened, read_netcdf
from wrfpost.readers.wind.options import WindOptions
from wrfpost.readers.wind.series import is_mean, join_series
from wrfpost.readers.wind.tables import read_wind_table
from wrfpost.readers.wind.wrf import read_extract, read_wrf
from wrfpost.readers.wrf.files import Paths, describe, expand, named_domain, output_files

_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_NOT_WIND = (".md", ".pdf", ".png", ".json", ".yaml", ".yml", ".html", ".log", ".idx", ".md5")


def _is_wrf(path: Path) -> bool:
    if not is_netcdf(path):
        return False
    with open_store(path) as store:  # this also refuses a file that is cut off
        return any(name in store.names for name in ("Times", "XTIME", "XLAT"))


def _in_folder(folder: Path) -> list[Path]:
    """The folder itself if it holds WRF output; else its station series; else all that might be wind."""
    if (output := output_files(folder)) and _is_wrf(output[0]):
        return [folder]
    files = sorted(p for p in folder.iterdir() if p.is_file() and not p.name.startswith((".", "~$")))
    stations = [path for path in files if path.suffix in tslist.ENDINGS]
    return stations or [path for path in files if path.suffix.lower() not in _NOT_WIND]


def _matches(paths: Paths) -> Iterator[Path]:
    for path in [paths] if isinstance(paths, str | Path) else paths:
        if not (matches := expand(path)):
            raise WrfpostError(f"{path}: no such file. Check the path.")
        for match in matches:
            if not (found := _in_folder(match) if match.is_dir() else [match]):
                raise WrfpostError(
                    f"{match}: holds no wind files. Name the folder that holds them, or a file."
                )
            yield from found


def _one_of_each_station(files: list[Path], domain: int | None) -> list[Path]:
    """The files, with only one of the several that make up a WRF station series."""
    series = {path.with_suffix(""): path for path in files if path.suffix in tslist.ENDINGS}
    domains = {named_domain(path) for path in series.values()}
    if series and (domain not in domains if domain else len(domains) > 1):
        raise WrfpostError(
            f"{files[0].parent}: holds series of the domains {listing(domains)}. Pass one --domain."
        )
    chosen = [path for path in series.values() if domain in (None, named_domain(path))]
    return [path for path in files if path.suffix not in tslist.ENDINGS] + chosen


def _read_file(path: Path, options: WindOptions, wanted: Sequence[float], prefix: str) -> xr.Dataset:
    if path.is_dir() or _is_wrf(path):
        raise WrfpostError(f"{path}: is WRF output among files of another kind. Give each kind on its own.")
    if is_netcdf(path):
        with opened(path) as data:
            read = read_extract if "wrfpost_format_version" in data.attrs else read_netcdf
            return read(data, path, options)
    try:
        with path.open("rb") as stream:
            head = stream.read(400)
    except OSError as error:
        raise WrfpostError(f"{path}: cannot be read ({error.strerror}).") from None
    if head.startswith(_TIFF):
        return read_atlas(path, options, prefix)
    if head.startswith(b"GRIB"):
        raise WrfpostError(
            f"{path}: is GRIB, which wrfpost does not read. Download it as netCDF, or convert it."
        )
    if tslist.HEADER.match(head.decode("latin-1")):
        return tslist.read_tslist(path, options, wanted)
    return read_wind_table(path, options, prefix)


def _read_files(
    files: list[Path], options: WindOptions, wanted: Sequence[float], prefix: str
) -> list[xr.Dataset]:
    """Read each file. A warning that a year of daily files would repeat is given once."""
    parts = []
    concerned: dict[str, list[Path]] = {}

    def read(path: Path) -> None:
        with warnings.catch_warnings(), collect_warnings() as messages:
            warnings.simplefilter("ignore", WrfpostWarning)
            parts.append(_read_file(path, options, wanted, prefix).assign_attrs(files=[str(path)]))
        for message in messages:
            concerned.setdefault(message.removeprefix(str(path)), []).append(path)

    for path in progress(files, "Reading wind files", len(files)):
        contextvars.Context().run(read, path)  # out of the hearing of the caller's collector
    for message, paths in concerned.items():
        warn(listing(paths, 1) + message)
    return parts


def _shared_name(files: Sequence[Path]) -> str:
    """The words with which all the files' names start, less any date; or else their folder's name."""
    if len(files) == 1:
        return files[0].stem
    name = ""
    for words in zip(*(re.findall(r"[\W_]*[^\W_]+", path.stem) for path in files), strict=False):
        if len(set(words)) > 1 or re.fullmatch(r"[\W_]*(?:19|20)(?:\d\d)+", words[0]):
            break
        name += words[0]
    return name or files[0].resolve().parent.name


def _named_and_placed(series: xr.Dataset, options: WindOptions, name: str) -> xr.Dataset:
    """Add what the options say. The file's own place stands, so that it can be compared with the site's."""
    attrs: dict = ({} if options.lat is None else {"lat": options.lat, "lon": options.lon}) | series.attrs
    attrs |= {"site": options.site or attrs.get("station") or name, "stamp": options.stamp or attrs["stamp"]}
    if "lon" in attrs:
        attrs["lon"] = wrapped_longitude(attrs["lon"])
    return series.assign_attrs(attrs)


def read_levels(
    paths: Paths,
    options: WindOptions,
    wanted: Sequence[float],
    *,
    prefix: str = "--",
    stability: bool = False,
) -> xr.Dataset:
    """The series on the files' own heights. WRF output has none, and is read at or near those `wanted`.

    `prefix` is what the command's options for these files start with. With `stability`, WRF output
    also gives its surface fluxes.
    """
    source = describe(paths)
    files = _one_of_each_station(list(dict.fromkeys(_matches(paths))), options.domain)
    if not files:
        raise WrfpostError("no wind file was given. Name at least one.")
    if files[0].is_dir() or _is_wrf(files[0]):
        series = read_wrf(files, options, wanted, stability).assign_attrs(files=list(map(str, files)))
        name = (files[0] if files[0].is_dir() else files[0].parent).resolve().name
    else:
        series, name = join_series(_read_files(files, options, wanted, prefix), source), _shared_name(files)
        heights = series["height"].values + (options.height_offset or 0)
        series = series.assign_coords(height=series["height"].copy(data=heights))
    if not np.isfinite(series["wind_speed"].values).any():
        raise WrfpostError(
            f"{source}: holds no wind speed that is not missing. Check the file and the columns."
        )
    if not (series["height"] > 0).all():
        raise WrfpostError(f"{source}: has a height that is not above the ground. Check the heights.")
    return _named_and_placed(series, options, name)


def read_site(paths: Paths, options: WindOptions, *, allow_means: bool = False) -> xr.Dataset:
    """The series at the heights and place of the options. See `read_wind`."""
    series = read_levels(paths, options, options.height)
    if is_mean(series) and not allow_means:
        raise WrfpostError(
            f"{describe(paths)}: holds a long-term mean, but a series in time is needed here. It can serve "
            "as a --model in `wrfpost validate`."
        )
    if options.lat is not None and options.lon is not None:
        series.attrs |= {"lat": options.lat, "lon": wrapped_longitude(options.lon)}
    return at_heights(series, options.height, options.shear, describe(paths)) if options.height else series
