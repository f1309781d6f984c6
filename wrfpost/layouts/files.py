"""The text of a layout's files: those that WRF reads, GeoJSON and windIO."""

import math
import textwrap
from collections.abc import Sequence

import numpy as np
import shapely
import yaml
from shapely.geometry import mapping

from wrfpost.core.geojson import feature_collection
from wrfpost.core.ground import Ground
from wrfpost.core.schemes import FITCH, SCHEMES, SchemeName
from wrfpost.core.turbine import Turbine
from wrfpost.core.version import FORMAT_VERSION
from wrfpost.layouts.layout import Farm, Layout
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


def farms_geojson(layout: Layout) -> str:
    """The named outlines, as a study's `farms` takes them."""
    rows = layout.summary.iloc[:-1].rename(columns={"farm": "name"})
    records = rows[["name", "turbines", "capacity_mw", "area_km2"]].round(4).to_dict("records")
    # Short edges mean the same line to every program, whatever its projection.
    shapes = (
        shapely.orient_polygons(shapely.segmentize(farm.outline.geometry, 0.02)) for farm in layout.farms
    )
    return feature_collection(
        [(record, mapping(shape)) for record, shape in zip(records, shapes, strict=True)]
    )


def turbines_geojson(layout: Layout) -> str:
    """A point for each turbine, with the columns of turbines.csv."""
    return feature_collection(
        [
            (row, {"type": "Point", "coordinates": [row.pop("lon"), row.pop("lat")]})
            for row in layout.turbines.to_dict("records")
        ]
    )


def _quoted(name: str) -> str:
    """A name as YAML that every reader takes for text."""
    return yaml.safe_dump(name, default_style='"', allow_unicode=True, width=math.inf).strip()


def _numbers(values: np.ndarray, decimals: int) -> str:
    return f"[{', '.join(f'{value:.{decimals}f}' for value in values)}]"


def _windio_turbine(turbine: Turbine) -> str:
    speeds = _numbers(turbine.speed, 4)
    return f"""\
name: {_quoted(turbine.name)}
hub_height: {turbine.hub_height:.3f}
rotor_diameter: {turbine.rotor_diameter:.3f}
performance:
  rated_power: {1e6 * turbine.rated_power_mw:.1f}
  cutin_wind_speed: {turbine.speed[0]:.4f}
  cutout_wind_speed: {turbine.speed[-1]:.4f}
  power_curve:
    power_values: {_numbers(1000 * turbine.power_kw, 1)}
    power_wind_speeds: {speeds}
  Ct_curve:
    Ct_values: {_numbers(turbine.thrust_coefficient, 4)}
    Ct_wind_speeds: {speeds}
"""


def _windio_farm(farm: Farm, layout: Layout, ground: Ground) -> str:
    x, y = ground.forward(farm.lat, farm.lon)
    numbers, indices = np.unique(farm.types, return_inverse=True)
    turbines = [_windio_turbine(layout.types[number].table) for number in numbers]
    text = f"""\
name: {_quoted(farm.name)}
layouts:
  - coordinates:
      x: {_numbers(x, 3)}
      y: {_numbers(y, 3)}
      crs: +proj=aeqd +lat_0={ground.lat:.6f} +lon_0={ground.lon:.6f} +datum=WGS84 +units=m
"""
    if len(turbines) == 1:
        return f"{text}turbines:\n{textwrap.indent(turbines[0], '  ')}"
    entries = (f"  {index}:\n{textwrap.indent(turbine, '    ')}" for index, turbine in enumerate(turbines))
    return f"{text}    turbine_types: {_numbers(indices, 0)}\nturbine_types:\n{''.join(entries)}"


def windio_text(layout: Layout) -> str:
    """The layout as windIO's wind farm, or its list of farms, with the turbines' curves in W.

    All farms lie on one map whose y points to true north at their middle, so a wake model may take them as
    they are.
    """
    turbines = layout.turbines
    ground = Ground.around(turbines["lat"], turbines["lon"])
    farms = [_windio_farm(farm, layout, ground) for farm in layout.farms]
    if len(farms) > 1:
        farms = [f"- {textwrap.indent(farm, '  ')[2:]}" for farm in farms]
    return f"# A windIO wind farm from wrfpost, format_version {FORMAT_VERSION}\n{''.join(farms)}"
