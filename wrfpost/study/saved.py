"""A study as its folder tells it: all that its figures are drawn from."""

import contextlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyproj
import shapely
import xarray as xr

from wrfpost.core import defaults
from wrfpost.core.errors import WrfpostError
from wrfpost.core.names import ALL
from wrfpost.core.outline import Outline
from wrfpost.core.output import file_name
from wrfpost.core.tables import Tables, pieces_of, rows_with
from wrfpost.plots.drawing import Look
from wrfpost.plots.panels import Scene
from wrfpost.study.stored import FIELDS, open_fields

_MOST_PANELS = 12
_FEW_PANELS = 4


def _farms_file(record: Mapping[str, Any]) -> list[Outline]:
    """The first release kept no outlines with its results, so they are read where its study file had them."""
    settings = record.get("settings", {})
    if settings.get("farms"):
        from wrfpost.core.config import resolve
        from wrfpost.readers.outlines import read_outlines

        with contextlib.suppress(WrfpostError, OSError):
            return read_outlines(
                resolve(settings["farms"], Path(record["study"])), field=settings["name_field"]
            )
    return []


@dataclass(frozen=True, eq=False)
class Saved:
    """`folder` holds fields.nc, and `record` is what provenance.json says. It may be old, or empty."""

    folder: Path
    tables: Mapping[str, pd.DataFrame]
    record: Mapping[str, Any]
    _scenes: dict[str, Scene] = field(default_factory=dict)

    def setting(self, key: str, default: Any = None) -> Any:
        value = self.record.get("settings", {}).get(key)
        return default if value is None else value

    def threshold(self, key: str, default: float | None = None) -> Any:
        return self.setting("thresholds", {}).get(key, default)

    @property
    def look(self) -> Look:
        given = self.setting("figures", {})
        return Look(given.get("dpi", Look.dpi), given.get("font"), tuple(given.get("formats", Look.formats)))

    def rows(self, name: str, **keys: object) -> pd.DataFrame:
        """The rows of a table that have these values. A table that is not there has none."""
        if name not in self.tables:
            return pd.DataFrame()
        if isinstance(self.tables, Tables):
            return self.tables.rows(name, keys)
        return rows_with(self.tables[name], keys) if len(self.tables[name]) else pd.DataFrame()

    def has(self, name: str) -> bool:
        """Whether that is a table, or a variable of fields.nc."""
        return name in self.tables or name in self.fields.data_vars

    def is_empty(self, name: str) -> bool:
        """Whether that is a table with no rows."""
        if name not in self.tables:
            return False
        table = self.tables.held[name] if isinstance(self.tables, Tables) else self.tables[name]
        return not any(len(piece) for piece in pieces_of(table))

    @cached_property
    def fields(self) -> xr.Dataset:
        return open_fields(self.folder / FIELDS)

    def close(self) -> None:
        if "fields" in vars(self):
            self.fields.close()

    def labels(self, dimension: str) -> list[str]:
        return self.fields[dimension].values.tolist()

    def map(self, variable: str, **labels: str) -> np.ndarray:
        """One map of fields.nc. Labels of dimensions that it does not have are passed over."""
        values = self.fields.variables[variable]
        places = {key: self.labels(key).index(label) for key, label in labels.items() if key in values.dims}
        return values.isel(places).values

    @cached_property
    def runs(self) -> list[str]:
        """The runs with turbines. The leading one is first."""
        return self.labels("run")

    @property
    def reference(self) -> str:
        """The run without turbines. If nothing else tells, it is the one that only the cache knows."""
        cached = (path.name for path in sorted(self.folder.glob("cache/*/*")))
        return self.setting("reference") or next(
            (name for name in cached if name not in map(file_name, self.runs)), ""
        )

    @cached_property
    def weights(self) -> dict[str, float]:
        """Of each case. A study without cases has the one case `all`."""
        cases = self.labels("case")[1:] or [ALL]
        return {case: self.setting("cases", {}).get(case, 1) for case in cases}

    @property
    def has_cases(self) -> bool:
        return ALL not in self.weights

    def heaviest_cases(self, most: int = _MOST_PANELS) -> list[str]:
        heaviest = sorted(self.weights, key=lambda case: -self.weights[case])[:most]
        return [case for case in self.weights if case in heaviest]

    def few_cases(self) -> list[str]:
        """Each case, or their weighted mean if there are many."""
        return list(self.weights) if len(self.weights) <= _FEW_PANELS else [ALL]

    @property
    def deficit(self) -> float:
        """The wake's threshold, in percent."""
        return round(100 * self.threshold("deficit", defaults.DEFICIT), 9)

    @property
    def height(self) -> str:
        """The height of the maps, in words."""
        level = self.setting("hub_level")
        return f"model level {level}" if level else f"{self.fields.attrs['height_m']:g} m"

    @cached_property
    def sites(self) -> list[str]:
        """The one that the report speaks of is first."""
        named = [self.record["site"]] if "site" in self.record else []
        return list(dict.fromkeys([*named, *self.rows("profiles").get("site", ())]))

    @cached_property
    def rotor(self) -> tuple[float, float] | None:
        """The heights of the tips. For the first release, they are those of its cache's turbine tables."""
        if "rotor_m" in self.record:
            return tuple(self.record["rotor_m"])
        from wrfpost.readers.turbine_files import read_turbine_table

        inputs = (
            self.folder / "cache" / file_name(next(iter(self.weights))) / file_name(self.runs[0]) / "inputs"
        )
        with contextlib.suppress(WrfpostError, OSError, ValueError):
            tables = map(read_turbine_table, sorted(inputs.glob("wind-turbine-*.tbl")))
            turbine = min(tables, key=lambda each: abs(each.hub_height - self.fields.attrs["height_m"]))
            radius = turbine.rotor_diameter / 2
            return turbine.hub_height - radius, turbine.hub_height + radius
        return None

    @cached_property
    def outlines(self) -> dict[str, shapely.Geometry]:
        """Of the farms that have one, in longitude and latitude."""
        if "outlines" in self.record:
            return {name: shapely.from_wkt(text) for name, text in self.record["outlines"].items()}
        return {outline.name: outline.geometry for outline in _farms_file(self.record)}

    def scene(self, run: str | None) -> Scene:
        """The grid with the farms of a run. Without one, it has the outlines of the leading run's alone."""
        key = run or ""
        if key not in self._scenes:
            self._scenes[key] = self._scene(run)
        return self._scenes[key]

    def _scene(self, run: str | None) -> Scene:
        fields = self.fields
        x, y = fields["x"].values, fields["y"].values
        crs = fields["crs"].attrs["crs_wkt"] if "crs" in fields else None
        land = self.map("land") > 0.5 if "land" in fields and not crs else None
        edge = int(fields.attrs["edge_cells"]) if run else 0
        turbines = self.rows("turbines", case=ALL, run=run or self.runs[0])
        if turbines.empty:
            return Scene(crs, x, y, land, edge_cells=edge)
        if crs:
            proj = pyproj.Proj(crs)
            places = np.column_stack(proj(turbines["lon"].tolist(), turbines["lat"].tolist()))
        else:
            places = np.column_stack([x[turbines["i"] - 1], y[turbines["j"] - 1]])
        farms = {}
        for farm, members in turbines.groupby("farm", sort=False).indices.items():
            if farm in self.outlines:
                outline = shapely.segmentize(self.outlines[farm], 0.1)
                farms[farm] = shapely.transform(outline, lambda points: np.column_stack(proj(*points.T)))
            else:
                farms[farm] = shapely.multipoints(places[members]).convex_hull.buffer((x[1] - x[0]) / 2, 2)
        outlined = tuple(farm for farm in farms if farm in self.outlines)
        if run:
            return Scene(crs, x, y, land, farms, outlined, places, edge)
        return Scene(crs, x, y, land, {farm: farms[farm] for farm in outlined}, outlined)
