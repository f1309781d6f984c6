"""Named outlines of leases, farms or zones, from a GIS file in any coordinate system."""

from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase
from pathlib import Path

import numpy as np
import shapely

from wrfpost.core.crs import parse_crs, to_lon_lat
from wrfpost.core.errors import WrfpostError, counted, listing, suggest, warn
from wrfpost.core.outline import Outline
from wrfpost.readers.features import Feature, read_features

_NAME_FIELDS = ("name", "farm", "farm_name", "lease_numb", "lease_number", "name_prop", "project", "site")


def read_outlines(
    path: Path, select: Sequence[str] = (), field: str | None = None, crs: str | None = None
) -> list[Outline]:
    """Read outlines in WGS84, in the file's order. Features of one name are merged.

    Parameters
    ----------
    select
        Which to keep: names, patterns such as 'OCS-A 05*', or 'FIELD=VALUE'. By default, all.
    field
        The attribute that holds the names. By default a field such as `name`, else the first of text.
    crs
        The coordinate system of a file that does not state it.
    """
    everything = read_features(path)
    features = [feature for feature in everything if _polygons(feature.geometry)]
    if not features:
        raise WrfpostError(f"{path}: holds no polygons. An outline is an area, not a point or an open line.")
    others = [feature.attributes for feature in everything if not _polygons(feature.geometry)]
    records = [feature.attributes for feature in features]
    key = _name_field(records, field, path)
    unnamed = "{}" if len(features) == 1 else "{} {}"
    names = [_value(record, key) or unnamed.format(path.stem, row + 1) for row, record in enumerate(records)]
    names += [_value(record, key) for record in others]
    kept, lost = np.split(selected(names, records + others, select, path), [len(features)])
    if not kept.any():
        raise WrfpostError(f"{path}: {listing(select)} selects only points or open lines. Select an area.")
    if lost.any():
        warn(f"{path}: left out {counted(lost.sum(), 'feature')} with no area, such as a point or a line.")
    shapes: dict[str, list[shapely.Geometry]] = {}
    for row in np.flatnonzero(kept):
        shapes.setdefault(names[row], []).extend(_on_earth(features[row], names[row], crs, path))
    return [Outline(name, merge_shapes(parts)) for name, parts in shapes.items()]


def _fold(text: str) -> str:
    return " ".join(text.casefold().split())


def _matching(values: Sequence[str], wanted: str) -> np.ndarray:
    """The strictest reading of `wanted` that finds anything: as typed, in any case, or as a pattern."""
    found = np.array([value == wanted for value in values])
    if not found.any():
        found = np.array([_fold(value) == _fold(wanted) for value in values])
    if not found.any():
        found = np.array([fnmatchcase(_fold(value), _fold(wanted)) for value in values])
    return found


def selected(
    names: Sequence[str], records: Sequence[Mapping[str, str]], select: Sequence[str], source: object
) -> np.ndarray:
    """Mark the rows that any item of `select` finds. An item that finds nothing is refused."""
    keep = np.full(len(names), not select)
    for wanted in select:
        found, values, value = _matching(names, wanted), names, wanted
        if not found.any() and "=" in wanted:
            key, value = wanted.split("=", 1)
            field = _field(records, key, source)
            values = [record.get(field, "") for record in records]
            found = _matching(values, value)
        if not found.any():
            known = [item for item in values if item]
            near = [item for item in known if _fold(value) in _fold(item)] or known
            raise WrfpostError(f"{source}: nothing matches '{wanted}'. {suggest(value, near)}")
        keep |= found
    return keep


def _fields(records: Sequence[Mapping[str, str]]) -> dict[str, str]:
    return {_fold(key): key for record in records for key in record}


def _field(records: Sequence[Mapping[str, str]], wanted: str, source: object) -> str:
    fields = _fields(records)
    if _fold(wanted) not in fields:
        raise WrfpostError(f"{source}: has no field '{wanted}'. {suggest(wanted, fields.values())}")
    return fields[_fold(wanted)]


def _name_field(records: Sequence[Mapping[str, str]], field: str | None, path: Path) -> str:
    fields = _fields(records)
    chosen = _field(records, field, path) if field else None
    chosen = chosen or next((fields[name] for name in _NAME_FIELDS if name in fields), None)
    if not chosen and fields:
        # The field that tells most features apart, with words before numbers.
        values = {key: {record[key] for record in records if key in record} for key in fields.values()}
        chosen = max(
            values, key=lambda key: (any(c.isalpha() for c in "".join(values[key])), len(values[key]))
        )
        warn(f"{path}: has no field called name, so the field '{chosen}' names the outlines.")
    return _fold(chosen or "")


def _value(record: Mapping[str, str], field: str) -> str:
    return next((value for name, value in record.items() if _fold(name) == field), "")


def _polygons(geometry: shapely.Geometry | None) -> list[shapely.Polygon]:
    """The areas in a geometry. A closed line counts: boundaries are often drawn so."""
    if geometry is None or geometry.is_empty:
        return []
    if geometry.geom_type == "Polygon":
        return [geometry]
    if geometry.geom_type in ("LineString", "LinearRing"):
        return [shapely.Polygon(geometry.coords)] if geometry.is_closed and len(geometry.coords) > 3 else []
    return [polygon for part in getattr(geometry, "geoms", ()) for polygon in _polygons(part)]


def _on_earth(feature: Feature, name: str, given_crs: str | None, path: Path) -> list[shapely.Geometry]:
    """A feature's polygons in longitude and latitude, each of them valid."""
    shapes = shapely.force_2d(_polygons(feature.geometry))
    in_degrees = bool((np.abs(shapely.get_coordinates(shapes)) <= (360, 90)).all())
    stated = feature.crs
    if stated in (None, "EPSG:4326") and not in_degrees:
        stated = None  # GeoJSON in metres breaks its standard, but is common
    if stated is None and given_crs is None and in_degrees:
        warn(f"{path}: states no coordinate system. Its coordinates were taken as longitude and latitude.")
    crs_name = stated or given_crs or "EPSG:4326"
    if crs_name != "EPSG:4326":
        crs = parse_crs(crs_name, path)
        if crs.is_projected:  # a straight edge on the map is curved in longitude and latitude
            shapes = shapely.segmentize(shapes, np.maximum(shapely.length(shapes) / 400, 1000))
        shapes = shapely.transform(shapes, lambda points: np.column_stack(to_lon_lat(crs, *points.T)))
    if not (np.abs(shapely.get_coordinates(shapes)) <= (360, 90)).all():
        raise WrfpostError(
            f"{path}: the coordinates of '{name}' are no place on Earth in {str(crs_name)[:40]}. Longitude "
            "comes first. If they are projected, export the file with its coordinate system, or give `crs`."
        )
    shapes = _unwrapped(shapes)
    if not shapely.is_valid(shapes).all():
        reason = next(r for r in shapely.is_valid_reason(shapes) if r != "Valid Geometry")
        drawn = shapely.area(shapes).sum()
        shapes = [part for s in shapely.make_valid(shapes) for part in _polygons(s) if part.area > 0]
        if not shapes:
            raise WrfpostError(f"{path}: '{name}' encloses no area. Correct its corners.")
        if not np.isclose(
            shapely.area(shapes).sum(), drawn, rtol=1e-6, atol=0
        ):  # rings that touch do no harm
            warn(f"{path}: '{name}' was not a valid polygon ({reason}), and was repaired. Check its shape.")
    return list(shapes)


def _unwrapped(shapes: Sequence[shapely.Geometry]) -> np.ndarray:
    """Longitudes from -180 to 180, but running on past 180 where the shapes straddle that meridian."""
    lon = shapely.get_coordinates(shapes)[:, 0]
    wrapped = np.where(lon > 180, lon - 360, lon)
    if np.ptp(wrapped) > 180 and np.ptp(wrapped % 360) < np.ptp(wrapped):
        wrapped = wrapped % 360
    return shapely.transform(np.array(shapes), lambda points: np.column_stack([wrapped, points[:, 1]]))


def merge_shapes(shapes: Sequence[shapely.Geometry]) -> shapely.Geometry:
    """The union of areas in longitude and latitude."""
    return shapes[0] if len(shapes) == 1 else shapely.union_all(_unwrapped(shapes))
