"""The features of a GIS file, as they are stored: shapes, attributes and a coordinate system."""

import json
import tempfile
import unicodedata
import warnings
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import shapely
from shapely.geometry import shape

from wrfpost.core.crs import chosen_crs, parse_crs
from wrfpost.core.errors import WrfpostError, listing, warn
from wrfpost.core.text import read_bytes, read_text
from wrfpost.readers.xml_text import decode_xml, is_utf8

_JSON = (".geojson", ".json")
_GDAL = (".shp", ".gpkg", ".kml", ".kmz")
SUFFIXES = (*_JSON, *_GDAL, ".zip")
_KML_DISPLAY_FIELDS = {"tessellate", "extrude", "visibility", "drawOrder", "altitudeMode", "icon", "id"}
_LARGEST_KML = 500_000_000  # bytes, unpacked


@dataclass(frozen=True)
class Feature:
    """`crs` is None where the file does not say. Attributes are text, and empty ones are left out."""

    geometry: shapely.Geometry | None
    attributes: dict[str, str]
    crs: str | None

    def system(self, shapes: Sequence[shapely.Geometry], given: str | None, path: Path) -> pyproj.CRS:
        """The coordinate system of these shapes, which are this feature's or those of features like it."""
        could_be_degrees = bool((np.abs(shapely.get_coordinates(shapes)) <= (360, 90)).all())
        stated = self.crs
        if stated and not could_be_degrees and parse_crs(stated, path).is_geographic:
            stated = None  # Such a label on metres is a program's default.
        # GeoJSON is in degrees by its standard, though files in metres are common. Others must say.
        is_json = path.suffix.lower() in _JSON
        if could_be_degrees and not (stated or given or is_json):
            warn(
                f"{path}: states no coordinate system. Its coordinates were taken as longitude and latitude."
            )
        return chosen_crs(path, stated, given, in_degrees=could_be_degrees and (is_json or not given))


def holds_features(path: Path) -> bool:
    """Whether a file is GIS data. Zip and JSON files hold many other things."""
    if path.suffix.lower() == ".zip":
        return bool(_gis_names(path))
    return path.suffix.lower() != ".json" or '"coordinates"' in read_text(path)


def read_features(path: Path) -> list[Feature]:
    """Read every layer of a GeoJSON, shapefile, GeoPackage or KML file, or of those in a zip file."""
    if not path.exists():
        raise WrfpostError(f"{path}: no such file. Check the path.")
    suffix = path.suffix.lower()
    if suffix not in SUFFIXES or path.is_dir():
        raise WrfpostError(f"{path}: is not a file of outlines. Name one that ends in {listing(SUFFIXES)}.")
    if suffix in _JSON:
        return _read_geojson(path)
    member = _zip_member(path) if suffix == ".zip" else None
    kml = _kml_bytes(path, member)
    if kml is None or is_utf8(kml):
        return list(
            _read_with_gdal(f"/vsizip/{path.resolve()}/{member}" if member else str(path.resolve()), path)
        )
    with tempfile.TemporaryDirectory() as folder:  # GDAL reads KML in no code page but Latin-1.
        copy = Path(folder) / f"{path.stem}.kml"
        copy.write_text(decode_xml(kml, path), encoding="utf-8")
        return list(_read_with_gdal(str(copy), path))


def _kml_bytes(path: Path, member: str | None) -> bytes | None:
    """The KML that a file is, or that it holds packed. None for the other formats."""
    if path.suffix.lower() == ".kml":
        return read_bytes(path)
    if path.suffix.lower() == ".kmz":
        member = next((name for name in _gis_names(path) if name.lower().endswith(".kml")), None)
    if not (member and member.lower().endswith(".kml")):
        return None
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.read(member) if archive.getinfo(member).file_size < _LARGEST_KML else None
    except (zipfile.BadZipFile, zlib.error, RuntimeError):
        return None  # GDAL says what is wrong with it.


def _texts(attributes: dict[str, Any]) -> dict[str, str]:
    def text(value: Any) -> str:
        if value is None or value != value:
            return ""
        whole = isinstance(value, float) and value.is_integer()
        return unicodedata.normalize("NFC", str(int(value) if whole else value).strip())

    return {key.strip(): text(value) for key, value in attributes.items() if text(value)}


def _read_geojson(path: Path) -> list[Feature]:
    try:
        content = json.loads(read_text(path, names_matter=True), parse_constant=_refuse_constant)
    except json.JSONDecodeError as error:
        raise WrfpostError(f"{path}, line {error.lineno}: not valid JSON: {error.msg}. Correct it.") from None
    except RecursionError:
        raise WrfpostError(f"{path}: is nested too deeply to be GeoJSON.") from None
    features: list[Feature] = []
    try:
        for item in content.get("features", [content]):
            geometry = item if "coordinates" in item or "geometries" in item else item["geometry"]
            attributes = _texts({**(item.get("properties") or {})})
            if "id" in item:
                attributes.setdefault("id", str(item["id"]))
            crs = _geojson_crs((geometry or {}).get("crs") or item.get("crs") or content.get("crs"))
            features.append(Feature(shape(geometry) if geometry else None, attributes, crs))
    except (AttributeError, LookupError, TypeError, ValueError, shapely.errors.ShapelyError) as error:
        raise WrfpostError(
            f"{path}: feature {len(features) + 1} is not valid GeoJSON ({type(error).__name__}: {error}). "
            "Each feature needs a Polygon or MultiPolygon of [longitude, latitude] pairs."
        ) from None
    return features


def _geojson_crs(member: Any) -> str | None:
    """The system in a `crs` member, which GeoJSON had until 2016: a name, or an EPSG code."""
    if not isinstance(member, dict):
        return str(member) if member else None
    properties = member["properties"]
    return f"EPSG:{properties['code']}" if "code" in properties else str(properties["name"])


def _refuse_constant(_: str) -> None:
    """Python would read NaN and Infinity, which JSON lacks, as numbers. Take them as missing."""


def _gis_names(path: Path) -> list[str]:
    try:
        with zipfile.ZipFile(path) as archive:
            return [n for n in archive.namelist() if n.lower().endswith(_GDAL) and "__MACOSX" not in n]
    except zipfile.BadZipFile:
        raise WrfpostError(f"{path}: is not a zip file, or is cut short. Fetch it again.") from None


def _zip_member(path: Path) -> str:
    names = _gis_names(path)
    if len(names) != 1:
        raise WrfpostError(
            f"{path}: holds {listing(names) or 'no shapefile, GeoPackage or KML file'}. "
            "Unpack it, and name the one file of outlines."
        )
    return names[0]


def _read_with_gdal(source: str, path: Path) -> Iterator[Feature]:
    import pyogrio
    from pyogrio import errors, raw

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # GDAL's remarks on heights and measures, which are dropped
            names = [name for name, kind in pyogrio.list_layers(source) if kind]
            layers = {name: raw.read(source, layer=name, force_2d=True) for name in names}
            # KML often leaves a ring open, which "fix" closes.
            shapes = {name: shapely.from_wkb(layer[2], on_invalid="fix") for name, layer in layers.items()}
    except (errors.DataSourceError, errors.DataLayerError, shapely.errors.ShapelyError, ValueError) as error:
        hint = "Keep the .shp, .shx, .dbf and .prj files together." if source.lower().endswith(".shp") else ""
        cause = str(error).split(";")[0].rstrip(". ")
        raise WrfpostError(f"{path}: cannot be read ({cause}). {hint or 'Export it again.'}") from None
    hidden = _KML_DISPLAY_FIELDS if source.lower().endswith((".kml", ".kmz")) else set()
    for name, (meta, _, _, columns) in layers.items():
        fields = {f: column for f, column in zip(meta["fields"], columns, strict=True) if f not in hidden}
        for row, geometry in enumerate(shapes[name]):
            attributes = _texts({field: column[row] for field, column in fields.items()})
            yield Feature(geometry, attributes | ({"layer": name} if len(layers) > 1 else {}), meta["crs"])
