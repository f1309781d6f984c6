"""Several wind files as sites: which are pieces of one record, and which are sites of their own."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr

from wrfpost.core.config import resolve, validate_settings
from wrfpost.core.errors import WrfpostError, counted, listing, warn
from wrfpost.core.progress import progress, say_how_read
from wrfpost.core.text import read_text
from wrfpost.readers.parsers.units import LENGTH_UNITS
from wrfpost.readers.reading import one_line_for_like_files
from wrfpost.readers.table import read_table
from wrfpost.readers.table.places import coordinate_column, read_degrees
from wrfpost.readers.wind import tslist
from wrfpost.readers.wind.files import read_levels
from wrfpost.readers.wind.options import WindOptions
from wrfpost.readers.wind.series import distance_km, is_mean, join_series
from wrfpost.readers.wrf.files import describe, named_domain

MAX_SITES = 200
_SAME_PLACE_KM = 0.1
_SAME_STATION_KM = 5.0
_SPLICE = 0.1  # the share of a piece that may disagree with another, where the two are spliced


@dataclass(frozen=True)
class SiteRecord:
    """One site's series on the files' own heights, and the options that it was read with."""

    series: xr.Dataset
    options: WindOptions


def _read(paths: Sequence[Path], options: WindOptions, wanted: Sequence[float]) -> xr.Dataset:
    series = read_levels(paths, options, [*options.height, *wanted])
    if is_mean(series):
        raise WrfpostError(f"{describe(paths)}: holds only a long-term mean. Give a series in time.")
    if options.lat is not None:
        series.attrs |= {"lat": options.lat, "lon": options.lon}
    return series


def _sources(paths: Sequence[Path]) -> list[list[Path]]:
    """Each path on its own, except that WRF's files of one folder, name and domain make one run."""
    groups: dict[object, list[Path]] = {}
    for path in dict.fromkeys(paths):
        domain = named_domain(path) if path.is_file() else None
        of_wrf = domain is not None and (path.name.startswith("wrfout") or path.suffix in tslist.ENDINGS)
        key = (path.parent, path.name.partition(f"d{domain:02d}")[0], domain) if of_wrf else path
        groups.setdefault(key, []).append(path)
    return list(groups.values())


def _disagree(first: xr.Dataset, second: xr.Dataset) -> bool:
    """Whether two series give different speeds at the same times and heights, so cannot be one record."""
    one, other = first["time"].values, second["time"].values
    if one[-1] < other[0] or other[-1] < one[0]:
        return False
    rows = np.minimum(np.searchsorted(other, one), other.size - 1)
    shared = other[rows] == one
    _, here, there = np.intersect1d(first["height"].values, second["height"].values, return_indices=True)
    difference = (
        first["wind_speed"].values[shared][:, here] - second["wind_speed"].values[rows[shared]][:, there]
    )
    differing = (np.abs(difference) > 1e-3).any(axis=1)
    return differing.sum() > _SPLICE * min(one.size, other.size)


def _same_site(first: xr.Dataset, second: xr.Dataset) -> bool | None:
    """What the files say of it; None if they do not say."""
    one, other = first.attrs, second.attrs
    if one["format"] != other["format"] or one["stamp"] != other["stamp"]:
        return False
    if "station" in one and "station" in other:
        return one["station"] == other["station"] and distance_km(one, other) < _SAME_STATION_KM
    if distance_km(one, other) >= _SAME_PLACE_KM:
        return False
    runs = one["format"] in ("WRF", "wrfpost extract")  # those at one place may be with and without farms
    return True if "lat" in one and "lat" in other and not runs else None


def _grouped(parts: Sequence[xr.Dataset]) -> list[list[xr.Dataset]]:
    groups: list[list[xr.Dataset]] = []
    doubtful: dict[str, None] = {}
    for part in parts:
        verdicts = [_same_site(group[0], part) for group in groups]
        possible = [
            (group, verdict)
            for group, verdict in zip(groups, verdicts, strict=True)
            if verdict is not False and not any(_disagree(piece, part) for piece in group)
        ]
        homes = [group for group, verdict in possible if verdict]
        if len(homes) == 1 and verdicts.count(True) == 1:
            homes[0].append(part)
            continue
        for group, _ in possible:
            doubtful |= dict.fromkeys([group[0].attrs["files"][0], part.attrs["files"][0]])
        groups.append([part])
        if len(groups) > MAX_SITES:
            raise WrfpostError(
                f"the files make more than {MAX_SITES} sites, which is the limit. If they are pieces of one "
                "site's record, pass --site NAME."
            )
    if doubtful:
        warn(
            f"{listing(doubtful, 4)}: the files do not show whether they belong together, and were assessed "
            "as separate sites. If they are pieces of one record, pass --site NAME, or list them in --sites."
        )
    return groups


def _joined(group: list[xr.Dataset]) -> xr.Dataset:
    if len(group) == 1:
        return group[0]
    series = join_series(group, listing((piece.attrs["files"][0] for piece in group), 2))
    if "station" not in series.attrs:
        series.attrs["site"] = f"{series.attrs['format']} {series.attrs['lat']:g}N {series.attrs['lon']:g}E"
    return series


def _distinct(records: list[SiteRecord]) -> list[SiteRecord]:
    """The same records, with the first file's path added to a name that several share."""
    count = Counter(record.series.attrs["site"] for record in records)
    for attrs in (record.series.attrs for record in records):
        if count[attrs["site"]] > 1:
            path = Path(attrs["files"][0])
            attrs["site"] = str(path) if attrs["site"] in path.name else f"{attrs['site']} ({path})"
    return records


def _listed(
    table_path: Path, paths: Sequence[Path], options: WindOptions
) -> list[tuple[list[Path], WindOptions]]:
    """The files and options of each site in a table of `site` and any of `path`, `lat`, `lon`, `height`."""
    table = read_table(table_path)
    if table_path.suffix.lower() in (".csv", ".tsv", ".txt"):
        read_text(table_path, names_matter=True)  # warns if the encoding of the names was a guess
    name_column, path_column = table.require("site", "name", "station"), table.find("path", "file")
    if bool(path_column) == bool(paths):
        remedy = "Leave out one or the other." if paths else "Add the column, or name the wind files."
        raise WrfpostError(
            f"{table_path}: has {'a' if paths else 'no'} column 'path', and {counted(len(paths), 'PATH')} "
            f"{'was' if len(paths) == 1 else 'were'} given. {remedy}"
        )
    columns = {
        "lat": coordinate_column(table, "lat"),
        "lon": coordinate_column(table, "lon"),
        "height": table.find("height", "height_m", "height_ft"),
    }
    known = (name_column, path_column, *columns.values())
    if unknown := [column for column in table.columns if column not in known and any(table.text(column))]:
        warn(f"{table_path}: only site, path, lat, lon and height are read, not {listing(unknown)}.")
    numbers = {
        axis: read_degrees(table, column, axis) for axis in ("lat", "lon") if (column := columns[axis])
    }
    if columns["height"]:
        numbers["height"] = table.measures(columns["height"], LENGTH_UNITS, "m")
    files = table.text(path_column) if path_column else []
    sites: dict[str, tuple[list[Path], dict[str, float]]] = {}
    for row, name in enumerate(table.text(name_column)):
        if not name or (path_column and not files[row]):
            raise table.fault(
                row, path_column if name and path_column else name_column, "is empty. Fill it in."
            )
        own_paths, given = sites.setdefault(name, (list(paths), {}))
        own_paths += [resolve(files[row], table_path)] if files else []
        for key, values in numbers.items():
            if not np.isnan(values[row]) and given.setdefault(key, float(values[row])) != values[row]:
                raise table.fault(row, str(columns[key]), f"differs from an earlier row of {name}. Keep one.")
    if len(sites) > MAX_SITES:
        raise WrfpostError(f"{table_path}: lists more than {MAX_SITES} sites, which is the limit.")
    used = "".join(f"; {key} from '{column}'" for key, column in columns.items() if column)
    say_how_read(table_path, f"table of {counted(len(sites), 'site')}{used}.")
    shared = options.model_dump(exclude_defaults=True)
    return [
        (
            own_paths,
            validate_settings(WindOptions, shared | given | {"site": name}, f"{table_path}, site {name}"),
        )
        for name, (own_paths, given) in sites.items()
    ]


@one_line_for_like_files()
def read_sites(
    paths: Sequence[Path], options: WindOptions, table: Path | None, wanted: Sequence[float]
) -> list[SiteRecord]:
    """Read wind files as one or several sites. WRF output is also read at the heights `wanted`.

    A `table` of sites, or else a site's name in the options, settles what belongs together. Otherwise paths
    are joined if they are of one format, state the same station or place, and do not contradict each other.
    """
    if table is not None:
        if options.site:
            raise WrfpostError(
                "--site makes one site of all files, and --sites lists several. Give one of them."
            )
        listed = _listed(table, paths, options)
        return [SiteRecord(_read(own_paths, own, wanted), own) for own_paths, own in listed]
    if not paths:
        raise WrfpostError("no wind file was given. Name at least one, or list them in --sites.")
    sources = [list(paths)] if options.site else _sources(paths)
    parts = [_read(source, options, wanted) for source in progress(sources, "Reading wind", len(sources))]
    return _distinct([SiteRecord(_joined(group), options) for group in _grouped(parts)])
