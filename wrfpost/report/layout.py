"""A layout in words and tables."""

import textwrap

import pandas as pd

from wrfpost.core.ground import Ground
from wrfpost.report.page import Table

_MOST_TYPES = 6


def summary_table(summary: pd.DataFrame) -> Table:
    """Count, capacity, area and density of each farm, and its spacing where it has a grid."""
    columns: dict[str, str | tuple[str, str]] = {
        "farm": "Farm",
        "turbines": ("Turbines", ",d"),
        "capacity_mw": ("MW", ",.1f"),
        "area_km2": ("km²", ",.1f"),
        "density_mw_km2": ("MW/km²", ".2f"),
    }
    if summary["column_spacing_m"].notna().any():
        columns |= {"column_spacing_m": ("Columns (m)", ",.0f"), "row_spacing_m": ("Rows (m)", ",.0f")}
    return Table(summary, "Layout", columns, "summary.csv")


def place_text(lat: float, lon: float) -> str:
    """A place with its hemispheres spelt out, so that a wrong sign or order shows."""
    lon = (lon + 180) % 360 - 180
    return f"{abs(lat):.2f}° {'S' if lat < 0 else 'N'}, {abs(lon):.2f}° {'W' if lon < 0 else 'E'}"


def place_note(turbines: pd.DataFrame) -> str:
    """Where on Earth a layout lies."""
    middle = Ground.around(turbines["lat"], turbines["lon"])
    return f"The middle of the layout is at {place_text(middle.lat, middle.lon)}."


def turbine_notes(types: pd.DataFrame) -> list[str]:
    """A paragraph for each type on how WRF will read its table, for a terminal."""
    notes = [
        f"Type {row['type']}, {row['model']}: hub {row['hub_height_m']:g} m, "
        f"rotor {row['rotor_diameter_m']:g} m. "
        f"Fitch's reading of its {row['rows']} rows is within {row['reading_error_percent']:.2f}% of rated "
        "power "
        f"of the source curve. From cut-out at {row['cut_out_ms']:g} m/s upwards there is no power, and WRF "
        f"keeps the last thrust coefficient, {row['thrust_coefficient_above_cut_out']:.3f}."
        for row in types.head(_MOST_TYPES).to_dict("records")
    ]
    if len(types) > _MOST_TYPES:
        notes.append(f"All {len(types)} types are in turbine_types.csv.")
    return ["\n" + textwrap.fill(note, 100) for note in notes]
