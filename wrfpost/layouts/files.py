"""The text of a layout's files: those that WRF reads, and GeoJSON."""

import json
from collections.abc import Sequence
from typing import Any

import shapely
from shapely.geometry import mapping

from wrfpost.core.schemes import FITCH, SCHEMES, SchemeName
from wrfpost.core.turbine import Turbine
from wrfpost.core.version import FORMAT_VERSION
from wrfpost.layouts.layout import Layout
from wrfpost.layouts.touching import touching_groups
from wrfpost.readers.turbine_files import table_name

_WAKE_SEARCH = 20  # rotor diameters, within which MAV looks for upwind turbines


def table_text(turbine: Turbine) -> str:
    """A wind-turbine-N.tbl, with no comment and no blank line: WRF would stop reading there."""
    sizes = (
        turbine.hub_height,
        turbine.rotor_diameter,
        turbine.standing_thrust_coefficient,
        turbine.rated_power_mw,
    )
    rows = zip(turbine.speed, turbine.thrust_coefficient, turbine.power_kw, strict=True)
    lines = [
        str(turbine.speed.size),
        " ".join(repr(round(float(size), 6)) for size in sizes),
        *(f"{speed:8.4f} {thrust:7.4f} {power:11.4f}" for speed, thrust, power in rows),
    ]
    return "\n".join(lines) + "\n"


def wrf_files(
    layout: Layout, farms: Sequence[str] | None = None, scheme: SchemeName = FITCH.name
) -> dict[str, str]:
    """The name and text of each file that WRF needs for these farms; by default, for all.

    Positions are latitude and longitude: `windfarm_ij` is the scheme's `latitude_option`.
    No farms need no files.
    """
    chosen = layout if farms is None else layout.subset(farms)
    if not chosen.farms:
        return {}
    reader = SCHEMES[scheme]
    groups = [list(chosen.farms)]
    if reader.numbers_farms:
        # Wakes act only among consecutive rows with one id, so farms that touch must share theirs.
        widest = max(kind.table.rotor_diameter for kind in chosen.types.values())
        groups = touching_groups(chosen.farms, _WAKE_SEARCH * widest)
    lines = [
        f"{lat:.6f} {lon:.6f}{f' {group}' if reader.numbers_farms else ''} {number}\n"
        for group, members in enumerate(groups, start=1)
        for farm in members
        for lat, lon, number in zip(farm.lat, farm.lon, farm.types, strict=True)
    ]
    tables = {table_name(number): table_text(kind.table) for number, kind in chosen.types.items()}
    return {reader.layout_files[reader.latitude_option]: "".join(lines), **tables}


def _collection(features: list[tuple[dict[str, Any], dict[str, Any]]]) -> str:
    lines = (
        json.dumps({"type": "Feature", "properties": properties, "geometry": geometry}, ensure_ascii=False)
        for properties, geometry in features
    )
    head = f'{{"type": "FeatureCollection", "format_version": {FORMAT_VERSION}, "features": [\n'
    return head + ",\n".join(lines) + "\n]}\n"


def farms_geojson(layout: Layout) -> str:
    """The named outlines, as a study's `farms` takes them."""
    rows = layout.summary.iloc[:-1].rename(columns={"farm": "name"})
    records = rows[["name", "turbines", "capacity_mw", "area_km2"]].round(4).to_dict("records")
    # Short edges mean the same line to every program, whatever its projection.
    shapes = (
        shapely.orient_polygons(shapely.segmentize(farm.outline.geometry, 0.02)) for farm in layout.farms
    )
    return _collection([(record, mapping(shape)) for record, shape in zip(records, shapes, strict=True)])


def turbines_geojson(layout: Layout) -> str:
    """A point for each turbine, with the columns of turbines.csv."""
    return _collection(
        [
            (row, {"type": "Point", "coordinates": [row.pop("lon"), row.pop("lat")]})
            for row in layout.turbines.to_dict("records")
        ]
    )
