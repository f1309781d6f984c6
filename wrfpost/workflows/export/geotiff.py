"""A study's maps as GeoTIFF: a file for each variable, run and case, with a named band for each class."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pyproj
import tifffile
import xarray as xr

from wrfpost.core.output import OutputFolder, file_name
from wrfpost.core.version import FORMAT_VERSION, VERSION
from wrfpost.study.results import StudyResults
from wrfpost.workflows.export.names import unused

# The numbers are those of the OGC GeoTIFF standard, version 1.1.
_PIXEL_SCALE, _TIE_POINT, _KEYS, _DOUBLES = 33550, 33922, 34735, 34736
_GDAL_METADATA, _GDAL_NO_DATA = 42112, 42113
_USER_DEFINED = 32767
_WGS84 = {1024: 2, 1025: 1, 2048: 4326}
_PROJECTED_SPHERE = {1024: 1, 1025: 1, 2051: 8901, 2054: 9102, 3076: 9001} | dict.fromkeys(
    (2048, 2050, 2056, 3072, 3074), _USER_DEFINED
)
_AXES = (2057, 2058)
_METHOD = 3075
# For each of EPSG's methods: GeoTIFF's number for it, and its key for each of EPSG's parameters.
_METHODS = {
    "9802": (8, {"8821": 3085, "8822": 3084, "8823": 3078, "8824": 3079}),  # Lambert, secant
    "9801": (9, {"8801": 3081, "8802": 3080, "8805": 3092}),  # Lambert, tangent
    "9829": (15, {"8832": 3081, "8833": 3095}),  # polar stereographic
    "9810": (15, {"8801": 3081, "8802": 3095, "8805": 3092}),  # the same, true at the pole
    "9805": (7, {"8823": 3078, "8802": 3080}),  # Mercator
    "9804": (7, {"8802": 3080, "8805": 3092}),  # the same, true at the equator
    "1028": (17, {"8823": 3078, "8802": 3088}),  # latitude-longitude
    "1029": (17, {"8823": 3078, "8802": 3088}),
}
_FILE_KEYS = ("run", "case")


@dataclass(frozen=True)
class _Raster:
    """Where the pixels lie. Each shows the cell (`rows`, `columns`) of the grid, if it is `inside`."""

    keys: Mapping[int, float]
    corner: tuple[float, float]
    size: tuple[float, float]
    rows: np.ndarray
    columns: np.ndarray
    inside: Any = True

    def tags(self) -> list[tuple[int, str, int, Sequence[float]]]:
        directory = [1, 1, 0, len(self.keys)]
        doubles: list[float] = []
        for key, value in sorted(self.keys.items()):
            if isinstance(value, int):
                directory += [key, 0, 1, value]
            else:
                directory += [key, _DOUBLES, 1, len(doubles)]
                doubles.append(value)
        tags: list[tuple[int, str, Sequence[float]]] = [
            (_PIXEL_SCALE, "d", (*self.size, 0)),
            (_TIE_POINT, "d", (0, 0, 0, *self.corner, 0)),
            (_KEYS, "H", directory),
            (_DOUBLES, "d", doubles),
        ]
        return [(code, kind, len(values), values) for code, kind, values in tags if values]


def _projection_keys(crs: pyproj.CRS) -> dict[int, float] | None:
    """The keys for one of WRF's projections, or None for the rotated grid, which GeoTIFF cannot state."""
    operation = crs.coordinate_operation
    if operation is None or crs.ellipsoid is None or operation.method_code not in _METHODS:
        return None
    number, keys = _METHODS[operation.method_code]
    values = {keys[each.code]: float(each.value) for each in operation.params if each.code in keys}
    return {
        **_PROJECTED_SPHERE,
        **dict.fromkeys(_AXES, crs.ellipsoid.semi_major_metre),
        _METHOD: number,
        **values,
    }


def _raster(fields: xr.Dataset) -> _Raster:
    """The model's own cells or else, on finer pixels of latitude and longitude, the nearest of them."""
    crs = pyproj.CRS(fields["crs"].attrs["crs_wkt"])
    x, y = fields["x"].values, fields["y"].values
    dx, dy = (float(np.diff(axis).mean()) for axis in (x, y))
    if keys := _projection_keys(crs):
        rows, columns = np.ix_(np.arange(y.size)[::-1], np.arange(x.size))
        return _Raster(keys, (x[0] - dx / 2, y[-1] + dy / 2), (dx, dy), rows, columns)
    lat, lon = fields["lat"].values.astype(float), fields["lon"].values.astype(float)
    lon = (lon - lon.flat[0] + 180) % 360 - 180 + lon.flat[0]
    width, height = (np.ptp(values) / (2 * max(lat.shape)) for values in (lon, lat))
    lons = np.arange(lon.min() - 2 * width, lon.max() + 2.5 * width, width)
    lats = np.arange(lat.max() + 2 * height, lat.min() - 2.5 * height, -height)
    east, north = pyproj.Proj(crs)(*np.meshgrid(lons, lats))
    rows, columns = np.round((north - y[0]) / dy), np.round((east - x[0]) / dx)
    inside = (rows >= 0) & (rows < y.size) & (columns >= 0) & (columns < x.size)
    rows, columns = (np.where(inside, index, 0).astype(int) for index in (rows, columns))
    return _Raster(
        _WGS84, (lons[0] - width / 2, lats[0] + height / 2), (width, height), rows, columns, inside
    )


def _metadata(about: Mapping[str, object], bands: Sequence[str], units: str) -> bytes:
    """Names and units, as GDAL and QGIS read them."""
    root = ElementTree.Element("GDALMetadata")

    def add(name: str, value: object, **how: str) -> None:
        text = "".join(letter if letter.isprintable() else " " for letter in str(value))
        # GDAL takes each value out of XML twice.
        ElementTree.SubElement(root, "Item", {"name": name, **how}).text = text.replace("&", "&amp;")

    for name, value in about.items():
        add(name, value)
    for number, band in enumerate(bands):
        add("DESCRIPTION", band, sample=str(number), role="description")
        add("UNITTYPE", units, sample=str(number), role="unittype")
    return ElementTree.tostring(root, encoding="unicode").encode()


def _write(path: Path, bands: np.ndarray, raster: _Raster, metadata: bytes) -> None:
    pixels = np.where(raster.inside, bands[:, raster.rows, raster.columns], np.nan).astype(np.float32)
    tifffile.imwrite(
        path,
        pixels if len(pixels) > 1 else pixels[0],
        photometric="minisblack",
        planarconfig="separate" if len(pixels) > 1 else None,
        compression="zlib",
        software=f"wrfpost {VERSION}",
        metadata=None,
        extratags=[*raster.tags(), (_GDAL_METADATA, "s", 0, metadata), (_GDAL_NO_DATA, "s", 0, "nan")],
    )


def _as_shown(name: str, field: xr.DataArray) -> tuple[str, float, str, str]:
    """A map's name, factor, units and meaning. The deficit is a positive percentage, as in the figures."""
    if name.startswith("velocity_deficit"):
        meaning = "mean of 100 (free - waked) / free wind speed"
        return name.replace("velocity_deficit", "deficit_percent"), -100.0, "%", meaning
    return name, 1.0, field.attrs.get("units", ""), field.attrs.get("long_name", name)


def write_geotiffs(study: StudyResults, folder: OutputFolder) -> None:
    """Write each map that holds any value. Classes, such as stability or month, are the bands of one file."""
    fields = study.fields
    raster = _raster(fields)
    common = {"study": fields.attrs.get("title", ""), "wrfpost_format_version": FORMAT_VERSION}
    taken: set[str] = set()
    for variable, field in fields.items():
        if field.dims[-2:] != ("y", "x"):
            continue
        name, factor, units, meaning = _as_shown(str(variable), field)
        keys = [key for key in _FILE_KEYS if key in field.dims]
        for labels in itertools.product(*(fields[key].values.tolist() for key in keys)):
            place = dict(zip(keys, labels, strict=True))
            maps = field.sel(place)
            values = factor * maps.values.reshape(-1, *maps.shape[-2:])
            if np.isnan(values).all():
                continue
            classes = [[f"{key} {label}" for label in maps[key].values] for key in maps.dims[:-2]]
            whose = [f"{key} {label}" for key, label in place.items()]
            bands = [", ".join([name, *whose, *words]) for words in itertools.product(*classes)]
            about = {"variable": name, "long_name": meaning, "units": units, **place, **common}
            about["hub_height_m"] = fields.attrs.get("height_m", "")
            stem = unused("_".join(map(file_name, [name, *labels])), taken)
            _write(folder.path(f"{stem}.tif"), values, raster, _metadata(about, bands, units))
