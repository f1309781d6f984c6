"""Named outlines of leases, farms or zones, from a GIS file in any coordinate system."""

from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase
from pathlib import Path

import numpy as np
import pyproj
import shapely

from wrfpost.core.crs import crs_label, to_lon_lat
from wrfpost.core.errors import Incomplete, WrfpostError, counted, listing, suggest, warn
from wrfpost.core.outline import Outline
from wrfpost.core.progress import say_how_read
from wrfpost.readers.features import read_features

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
    features = [feature for feature in everything if _has_area(feature.geometry)]
    if not features:
        raise Incomplete(f"{path}: holds no polygons. An outline is an area, not a point or an open line.")
    others = [feature.attributes for feature in everything if not _has_area(feature.geometry)]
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
    areas: dict[str, list[shapely.Geometry]] = {}
    rings: dict[str, list[shapely.Geometry]] = {}
    systems = set()
    for row in np.flatnonzero(kept):
        name = names[row]
        geometry = features[row].geometry
        system = features[row].system([*_polygons(geometry), *_rings(geometry)], crs, path)
        systems.add(crs_label(system))
        polygons = _on_earth(_polygons(geometry), system, name, path)
        _warn_of_nested(polygons, name, path)
        areas.setdefault(name, []).extend(polygons)
        rings.setdefault(name, []).extend(_on_earth(_rings(geometry), system, name, path))
    outlines = [Outline(name, _drawn(areas[name], rings[name])) for name in areas]
    holes = sum(shapely.get_num_interior_rings(shapely.get_parts(one.geometry)).sum() for one in outlines)
    found = counted(len(outlines), "outline") + (f" with {counted(holes, 'hole')}" if holes else "")
    share = f"{kept.sum():,} of {counted(len(everything), 'feature')}"
    named = f"named by '{_fields(records)[key]}'" if key else "named after the file"
    say_how_read(path, f"{found}, from {share}; {named}; in {listing(sorted(systems))}.")
    return outlines


def attribute_by_name(path: Path, attribute: str, field: str | None = None) -> dict[str, str]:
    """An attribute of each named outline, such as its owner. `field` is as for `read_outlines`."""
    records = [feature.attributes for feature in read_features(path) if _has_area(feature.geometry)]
    key = _name_field(records, field, path)
    wanted = _fold(_field(records, attribute, path))
    found: dict[str, str] = {}
    for record in records:
        name = _value(record, key)
        value = _value(record, wanted)
        if value and found.setdefault(name, value) != value:
            raise WrfpostError(
                f"{path}: the parts of '{name}' differ in {attribute}: '{found[name]}' and '{value}'. Give "
                "them one value, or names of their own."
            )
    return found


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


def _parts(geometry: shapely.Geometry | None, *kinds: str) -> list[shapely.Geometry]:
    """The parts of these kinds in a geometry, at any depth."""
    if geometry is None or geometry.is_empty:
        return []
    if geometry.geom_type in kinds:
        return [geometry]
    return [part for inner in getattr(geometry, "geoms", ()) for part in _parts(inner, *kinds)]


def _polygons(geometry: shapely.Geometry | None) -> list[shapely.Geometry]:
    return _parts(geometry, "Polygon")


def _rings(geometry: shapely.Geometry | None) -> list[shapely.Geometry]:
    """The areas inside closed lines, as boundaries are often drawn. Lines that meet end to end count too."""
    lines = _parts(geometry, "LineString", "LinearRing")
    joined = shapely.line_merge(shapely.MultiLineString([line for line in lines if not line.is_closed]))
    closed = [line for line in (*lines, *_parts(joined, "LineString")) if line.is_closed]
    return [shapely.Polygon(line.coords) for line in closed if len(line.coords) > 3]


def _has_area(geometry: shapely.Geometry | None) -> bool:
    return bool(_polygons(geometry) or _rings(geometry))


def _drawn(polygons: list[shapely.Geometry], rings: list[shapely.Geometry]) -> shapely.Geometry:
    """The area of one name. A closed line inside it is a hole, and a closed line in a hole is an island.

    A line that runs along an edge, as a polygon's border or a division into phases does, cuts nothing out.
    """
    if not rings:
        return merge_shapes(polygons)
    shapes = list(_unwrapped([*polygons, *rings]))
    area = shapely.union_all(shapes[: len(polygons)])
    for ring in sorted(shapes[len(polygons) :], key=lambda ring: -ring.area):
        if area.is_empty:
            area = ring
        elif not area.boundary.intersection(ring.boundary).length and area.covers(ring):
            area = area.difference(ring)
        elif not any(
            ring.equals(shapely.Polygon(hole)) for part in _polygons(area) for hole in part.interiors
        ):
            area = area.union(ring)
    return area


def _warn_of_nested(polygons: list[shapely.Geometry], name: str, path: Path) -> None:
    """Some programs write a hole as a polygon of its own, which looks just like a repeated part."""
    if len(polygons) > 1 and shapely.STRtree(polygons).query(polygons, predicate="contains_properly").size:
        warn(
            f"{path}: '{name}' has a polygon inside another, and both count as its area. If the inner one "
            "is a hole, make it an inner ring or a closed line."
        )


def _on_earth(
    polygons: list[shapely.Geometry], crs: pyproj.CRS, name: str, path: Path
) -> list[shapely.Geometry]:
    """Polygons in longitude and latitude, each of them valid."""
    if not polygons:
        return []
    shapes = shapely.force_2d(polygons)
    if crs.is_projected:  # a straight edge on the map is curved in longitude and latitude
        shapes = shapely.segmentize(shapes, np.maximum(shapely.length(shapes) / 400, 1000))
    shapes = shapely.transform(shapes, lambda points: np.column_stack(to_lon_lat(crs, *points.T)))
    if not (np.abs(shapely.get_coordinates(shapes)) <= (360, 90)).all():
        raise WrfpostError(
            f"{path}: the coordinates of '{name}' are no place on Earth in {crs_label(crs)}. Longitude "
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
