"""The features of a GIS file, as they are stored: shapes, attributes and a coordinate system."""

import json
import unicodedata
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import shapely
from shapely.geometry import shape

from wrfpost.core.errors import WrfpostError, listing
from wrfpost.core.text import read_text

_JSON = (".geojson", ".json")
_GDAL = (".shp", ".gpkg", ".kml", ".kmz")
SUFFIXES = (*_JSON, *_GDAL, ".zip")
_KML_DISPLAY_FIELDS = {"tessellate", "extrude", "visibility", "drawOrder", "altitudeMode", "icon", "id"}


@dataclass(frozen=True)
class Feature:
    """`crs` is None where the file does not say. Attributes are text, and empty ones are left out."""

    geometry: shapely.Geometry | None
    attributes: dict[str, str]
    crs: str | None


def read_features(path: Path) -> list[Feature]:
    """Read every layer of a GeoJSON, shapefile, GeoPackage or KML file, or of those in a zip file."""
    if not path.exists():
        raise WrfpostError(f"{path}: no such file. Check the path.")
    suffix = path.suffix.lower()
    if suffix not in SUFFIXES or path.is_dir():
        raise WrfpostError(f"{path}: is not a file of outlines. Name one that ends in {listing(SUFFIXES)}.")
    if suffix in _JSON:
        return _read_geojson(path)
    sources = _zip_members(path) if suffix == ".zip" else [str(path.resolve())]
    return [feature for source in sources for feature in _read_with_gdal(source, path)]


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
        crs = content["crs"]["properties"]["name"] if content.get("crs") else None
        for item in content.get("features", [content]):
            geometry = item if "coordinates" in item or "geometries" in item else item["geometry"]
            attributes = _texts({**(item.get("properties") or {})})
            if "id" in item:
                attributes.setdefault("id", str(item["id"]))
            features.append(Feature(shape(geometry) if geometry else None, attributes, crs or "EPSG:4326"))
    except (AttributeError, LookupError, TypeError, ValueError, shapely.errors.ShapelyError) as error:
        raise WrfpostError(
            f"{path}: feature {len(features) + 1} is not valid GeoJSON ({type(error).__name__}: {error}). "
            "Each feature needs a Polygon or MultiPolygon of [longitude, latitude] pairs."
        ) from None
    return features


def _refuse_constant(_: str) -> None:
    """Python would read NaN and Infinity, which JSON lacks, as numbers. Take them as missing."""


def _zip_members(path: Path) -> list[str]:
    try:
        with zipfile.ZipFile(path) as archive:
            names = [n for n in archive.namelist() if n.lower().endswith(_GDAL) and "__MACOSX" not in n]
    except zipfile.BadZipFile:
        raise WrfpostError(f"{path}: is not a zip file, or is cut short. Fetch it again.") from None
    if len(names) != 1:
        raise WrfpostError(
            f"{path}: holds {listing(names) or 'no shapefile, GeoPackage or KML file'}. "
            "Unpack it, and name the one file of outlines."
        )
    return [f"/vsizip/{path.resolve()}/{names[0]}"]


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
