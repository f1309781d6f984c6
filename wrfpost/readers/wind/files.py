"""From paths to one site's series: finding the files, recognising each, and joining them."""

import re
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from wrfpost.core.errors import WrfpostError, listing, warn
from wrfpost.core.period import Period
from wrfpost.core.progress import progress
from wrfpost.readers.netcdf import is_netcdf, open_store
from wrfpost.readers.reading import one_line_for_like_files, place_words, reading_words, tell_reading, unheard
from wrfpost.readers.wind import tslist
from wrfpost.readers.wind.archives import is_workbook, unpacked
from wrfpost.readers.wind.atlas import read_atlas
from wrfpost.readers.wind.cf import variable_channels
from wrfpost.readers.wind.grib import read_grib
from wrfpost.readers.wind.heights import at_heights, in_metres
from wrfpost.readers.wind.horizontal import wrapped_longitude
from wrfpost.readers.wind.netcdf import NoWind, opened, read_piece
from wrfpost.readers.wind.options import WindOptions
from wrfpost.readers.wind.pieces import Piece, whole_series
from wrfpost.readers.wind.series import distance_km, is_mean, join_series
from wrfpost.readers.wind.tables import read_wind_table
from wrfpost.readers.wind.wrf import read_extract, read_wrf
from wrfpost.readers.wrf.files import Paths, describe, expand, named_domain, output_files

_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_NOT_WIND = (".md", ".pdf", ".png", ".json", ".yaml", ".yml", ".html", ".log", ".idx", ".md5")
_ERA5_BESIDE_THE_WIND = re.compile(r"stepType-(?:accum|avg|max)|stream-wave")


def _netcdf_kind(path: Path) -> str:
    with open_store(path) as store:  # this also refuses a file that is cut off
        names = set(store.names)
    if not names & {"Times", "XTIME", "XLAT"}:
        return "netCDF"
    if names & {"PH", "PHB"}:
        return "WRF"
    with opened(path) as data:  # a point or an atlas that was cut from WRF's output keeps some of its names
        has_speed = any(channel.quantity == "wind_speed" for channel in variable_channels(data).values())
        is_grid = any({"south_north", "west_east"} <= set(v.dims) for v in data.variables.values())
    return "WRF" if is_grid and not has_speed else "netCDF"


def file_kind(path: Path) -> str:
    """'WRF', 'netCDF', 'GRIB', 'atlas', 'tslist', 'archive' or else 'table', by the content."""
    if path.is_dir():
        return "WRF"
    if is_netcdf(path):
        return _netcdf_kind(path)
    try:
        with path.open("rb") as stream:
            head = stream.read(400)
    except OSError as error:
        raise WrfpostError(f"{path}: cannot be read ({error.strerror}).") from None
    if head.startswith(_TIFF):
        return "atlas"
    if head.startswith(b"PK\x03\x04"):
        return "table" if is_workbook(path) else "archive"
    if re.search(rb"GRIB...[\x01\x02]", head, re.DOTALL):
        return "GRIB"
    return "tslist" if tslist.HEADER.match(head.decode("latin-1")) else "table"


def _in_folder(folder: Path) -> list[Path]:
    """The folder itself if it holds WRF output; else its station series; else all that might be wind."""
    if (output := output_files(folder)) and file_kind(output[0]) == "WRF":
        return [folder]
    return _likely_wind(
        sorted(p for p in folder.iterdir() if p.is_file() and not p.name.startswith((".", "~$")))
    )


def _likely_wind(files: list[Path]) -> list[Path]:
    stations = [path for path in files if path.suffix in tslist.ENDINGS]
    likely = stations or [path for path in files if path.suffix.lower() not in _NOT_WIND]
    return [path for path in likely if not _ERA5_BESIDE_THE_WIND.search(path.name)] or likely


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


def _read_file(
    path: Path, options: WindOptions, wanted: Sequence[float], prefix: str
) -> Sequence[xr.Dataset | Piece]:
    kind = file_kind(path)
    if kind == "WRF":
        raise WrfpostError(f"{path}: is WRF output among files of another kind. Give each kind on its own.")
    if kind == "netCDF":
        with opened(path) as data:
            if "wrfpost_format_version" in data.attrs:
                return [read_extract(data, path, options)]
            return [read_piece(data, path, options, prefix)]
    if kind == "GRIB":
        return read_grib(path, options, prefix)
    if kind == "atlas":
        return [read_atlas(path, options, prefix)]
    if kind == "tslist":
        return [tslist.read_tslist(path, options, wanted)]
    return [read_wind_table(path, options, prefix)]


def _members(files: list[Path], domain: int | None) -> Generator[tuple[Path, Path], None, None]:
    """Each file, or each file in an archive: where it lies while it is read, and what messages call it."""
    for path in progress(files, "Reading wind files", len(files)):
        if is_netcdf(path) or file_kind(path) != "archive":
            yield path, path
            continue
        with unpacked(path) as (folder, inside):
            if not (members := _one_of_each_station(_likely_wind(inside), domain)):
                raise WrfpostError(f"{path}: holds no wind files. Check the download.")
            for member in members:
                yield member, path / member.relative_to(folder)


def _read_files(
    files: list[Path], options: WindOptions, wanted: Sequence[float], prefix: str
) -> list[xr.Dataset]:
    """Read each file. A warning that a year of daily files would repeat is given once."""
    parts: list[xr.Dataset] = []
    pieces: list[Piece] = []
    windless: list[NoWind] = []
    concerned: dict[str, list[Path]] = {}
    order: dict[str, int] = {}  # where two files overlap, the first one counts
    with closing(_members(files, options.domain)) as members:
        for path, name in members:
            try:
                found, messages = unheard(partial(_read_file, path, options, wanted, prefix))
            except WrfpostError as error:
                error.args = (str(error).replace(str(path), str(name)),)
                if not isinstance(error, NoWind):
                    raise
                windless.append(error)
                found, messages = [], [": holds no wind that wrfpost knows, and was passed over."]
            order[str(name)] = len(order)
            pieces += [replace(one, files=[str(name)]) for one in found if isinstance(one, Piece)]
            parts += [one.assign_attrs(files=[str(name)]) for one in found if isinstance(one, xr.Dataset)]
            for message in messages:
                concerned.setdefault(message.removeprefix(str(path)), []).append(name)
    if not (parts or pieces):
        raise windless[0]
    for message, paths in concerned.items():
        warn(listing(paths, 1) + message)
    parts += whole_series(pieces, options.unit, prefix)
    return sorted(parts, key=lambda part: order[part.attrs["files"][0]])


def _reading(series: xr.Dataset, options: WindOptions) -> dict[str, Any]:
    """What `reading_words` tells of a series on the file's own heights."""
    facts: dict[Any, Any] = {"zone": "UTC"} | series.attrs | {"stamp": options.stamp or series.attrs["stamp"]}
    if is_mean(series):
        del facts["zone"]
    facts["heights"] = in_metres(np.sort(series["height"].values).round(2) + (options.height_offset or 0))
    facts["place"] = "unknown"
    if "lat" in facts:
        facts["place"] = place_words(facts["lat"], wrapped_longitude(facts["lon"]))
        facts["place"] += f" ({options.horizontal} on its grid)" if facts.get("gridded") else ""
    if options.lat is not None and options.lon is not None:
        given = {"lat": options.lat, "lon": wrapped_longitude(options.lon)}
        if "lat" not in facts:
            facts["place"] = f"not stated, taken as {place_words(**given)}"
        elif distance_km(facts, given) > 0.1:
            facts["place"] += f", for a site at {place_words(**given)}"
    return facts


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
    around: Period | None = None,
) -> xr.Dataset:
    """The series on the files' own heights. WRF output has none, and is read at or near those `wanted`.

    `prefix` is what the command's options for these files start with. With `stability`, WRF output
    also gives its surface fluxes. Its frames outside `around` are of no use to the caller, and may be absent.
    """
    source = describe(paths)
    files = _one_of_each_station(list(dict.fromkeys(_matches(paths))), options.domain)
    if not files:
        raise WrfpostError("no wind file was given. Name at least one.")
    if file_kind(files[0]) == "WRF":
        series = read_wrf(files, options, wanted, stability, around).assign_attrs(files=list(map(str, files)))
        name = (files[0] if files[0].is_dir() else files[0].parent).resolve().name
        readings = [(source, _reading(series, options.model_copy(update={"height_offset": None})))]
    else:
        parts = _read_files(files, options, wanted, prefix)
        readings = [(file, _reading(part, options)) for part in parts for file in part.attrs["files"]]
        series = join_series(parts, source)
        if options.is_bounded:
            ending = (options.stamp or series.attrs["stamp"]) == "end"
            series = series.isel(time=options.required(series["time"].values, source, ending=ending))
        name = _shared_name(files)
        heights = series["height"].values + (options.height_offset or 0)
        series = series.assign_coords(height=series["height"].copy(data=heights))
    with one_line_for_like_files():
        for file, facts in readings:
            tell_reading(file, facts)
    series.attrs["reading"] = reading_words(readings[0][1])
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
