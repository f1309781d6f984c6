"""A study's wakes, turbines and farms as GeoJSON, in longitude and latitude."""

import json
from typing import Any

import numpy as np
import pandas as pd
import pyproj
import shapely
import xarray as xr
from shapely.affinity import translate
from shapely.geometry import mapping

from wrfpost.analysis.wakes.deficit import in_wake
from wrfpost.analysis.wakes.extent import inner_cells
from wrfpost.core.defaults import DEFICIT
from wrfpost.core.geojson import feature_collection
from wrfpost.core.names import ALL
from wrfpost.core.output import OutputFolder
from wrfpost.study.results import StudyResults
from wrfpost.study.stored import read_provenance

_OF_A_WAKE = ["case", "run", "wake_area_km2", "max_deficit_ms", "wake_length_km", "reaches_edge"]
_DECIMALS = 6  # of a degree, which is 0.1 m


def _records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Rows in JSON's own types, with null for a missing value."""
    return json.loads(table.to_json(orient="records", double_precision=9))


def _within_180(shape: shapely.Geometry) -> shapely.MultiPolygon:
    """A shape cut at the antimeridian and wound as GeoJSON asks."""
    world = shapely.box(-180, -90, 180, 90)
    pieces = [translate(shape, turn).intersection(world) for turn in (0, -360, 360)]
    parts = [part for part in shapely.get_parts(pieces) if part.area]
    return shapely.orient_polygons(shapely.MultiPolygon(parts))


def _outline(cells: np.ndarray, fields: xr.Dataset) -> shapely.MultiPolygon:
    """The outline of the true cells, along their edges."""
    steps = np.diff(cells.astype(int), axis=1, prepend=0, append=0)
    (rows, starts), stops = np.nonzero(steps > 0), np.nonzero(steps < 0)[1]
    shape = shapely.segmentize(shapely.union_all(shapely.box(starts, rows, stops, rows + 1)), 1)
    projection = pyproj.Proj(fields["crs"].attrs["crs_wkt"])
    x, y = fields["x"].values, fields["y"].values
    middle, _ = projection(x.mean(), y.mean(), inverse=True)

    def on_earth(corners: np.ndarray) -> np.ndarray:
        metres = [x[0], y[0]] + (corners - 0.5) * [np.diff(x).mean(), np.diff(y).mean()]
        lon, lat = projection(metres[:, 0], metres[:, 1], inverse=True)
        return np.column_stack([(lon - middle + 180) % 360 - 180 + middle, lat]).round(_DECIMALS)

    return _within_180(shapely.make_valid(shapely.transform(shape, on_earth)))


def _wakes(study: StudyResults, threshold: float) -> str:
    """For each case and run that has a wake, the cells that make up its area in wakes.csv."""
    deficit = study.fields["velocity_deficit"]
    inner = inner_cells(deficit.shape[-2:], int(study.fields.attrs["edge_cells"]))
    rows = study.wakes[study.wakes["stability"] == ALL].filter(_OF_A_WAKE)
    features = []
    for row in _records(rows.assign(threshold_percent=100 * threshold)):
        cells = in_wake(deficit.sel(case=row["case"], run=row["run"]).values, threshold) & inner
        if cells.any():
            features.append((row, mapping(_outline(cells, study.fields))))
    return feature_collection(features)


def _turbines(turbines: pd.DataFrame) -> str:
    """Each run's turbines, with their power over all cases."""
    rows = _records(turbines[turbines["case"] == ALL])
    return feature_collection(
        [(row, {"type": "Point", "coordinates": [row.pop("lon"), row.pop("lat")]}) for row in rows]
    )


def _farms(losses: pd.DataFrame, outlines: dict[str, str]) -> str:
    """Each run's farms that have an outline, with their losses over all cases."""
    rows = losses[(losses["case"] == ALL) & losses["farm"].isin(outlines)]
    shapes = {name: shapely.segmentize(shapely.from_wkt(text), 0.02) for name, text in outlines.items()}
    return feature_collection(
        [(row, mapping(_within_180(shapely.make_valid(shapes[row["farm"]])))) for row in _records(rows)]
    )


def write_geojson(study: StudyResults, folder: OutputFolder) -> None:
    record = read_provenance(study.out)
    threshold = record.get("settings", {}).get("thresholds", {}).get("deficit", DEFICIT)
    folder.write_text("wakes.geojson", _wakes(study, threshold))
    if "turbines" in study.tables:
        folder.write_text("turbines.geojson", _turbines(study.tables["turbines"]))
    if outlines := record.get("outlines"):
        folder.write_text("farms.geojson", _farms(study.losses, outlines))
