"""Which figures a study gets, drawn from its tables and from fields.nc."""

import functools
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from wrfpost.analysis.wakes.deficit import velocity_deficit
from wrfpost.core.calendar import stamp
from wrfpost.core.names import ALL
from wrfpost.core.output import OutputFolder, file_name
from wrfpost.core.progress import progress
from wrfpost.plots import atmosphere, loss_charts, wake_charts
from wrfpost.plots.demand import demand_figure
from wrfpost.plots.field_maps import Panel, Scale, Scene, animate_deficit, efficiency_figure, map_figure
from wrfpost.plots.long_term import coverage_figure
from wrfpost.plots.style import save_figure
from wrfpost.report.study.findings import rows_of
from wrfpost.workflows.study.caching.filling import Frames
from wrfpost.workflows.study.caching.needs import WIND
from wrfpost.workflows.study.inputs.context import Setup
from wrfpost.workflows.study.results.analyse import Tables
from wrfpost.workflows.study.results.comparisons import pairs

Plans = Iterator[tuple[str, Callable[[], Figure]]]
"""Each figure's name, and the call that draws it."""

_MOST_PANELS = 12
_FEW_PANELS = 4  # with more cases, all but the main maps show their weighted mean
_MOST_PROFILED = 3
_ANIMATED_FRAMES = 48


class _Maps:
    def __init__(self, setup: Setup, tables: Tables, fields: xr.Dataset) -> None:
        self._setup, self._tables, self._fields = setup, tables, fields
        self._limits = setup.study.thresholds
        heaviest = sorted(setup.study.weights, key=lambda case: -setup.study.weights[case])[:_MOST_PANELS]
        self.cases = [case for case in setup.study.weights if case in heaviest]
        self._few = self.cases if len(self.cases) <= _FEW_PANELS else [ALL]
        self._at = f"level {setup.study.hub_level}" if setup.study.hub_level else f"{setup.hub_height:g} m"
        self.deficit = Scale(
            f"Mean wind-speed deficit at {self._at} (%)", "deficit", 100 * self._limits.deficit
        )

    def scene(self, name: str) -> Scene:
        setup, fleet = self._setup, self._setup.fleets[name]
        land = self._fields["land"].values > 0.5 if "land" in self._fields else None
        outlines = [outline for farm, outline in setup.farms.outlines.items() if farm in fleet.farms]
        return Scene(setup.grid, land, outlines, fleet.position, fleet.farm, setup.study.edge_cells)

    def _values(self, variable: str, **labels: str) -> np.ndarray:
        return self._fields[variable].sel(labels).values

    def _panel(self, case: str, values: np.ndarray, marked: np.ndarray | None = None) -> Panel:
        wind = self._tables["free_wind"].set_index(["case", "farm"])
        steady = (case, ALL) in wind.index and wind["steadiness"][case, ALL] > 0.5
        return Panel(
            case if case != ALL else "Weighted over the cases" if self._setup.study.cases else "",
            values,
            marked,
            wind["wind_direction_deg"][case, ALL] if steady else None,
        )

    def _by_case(
        self, name: str, variable: str, scale: Scale, factor: float = 1, cases: list[str] | None = None
    ) -> Figure:
        run = {"run": name} if "run" in self._fields[variable].dims else {}
        panels = [
            self._panel(case, factor * self._values(variable, case=case, **run))
            for case in cases or self._few
        ]
        return map_figure(self.scene(name), panels, scale)

    def _by_class(self, name: str, dimension: str, rows: pd.DataFrame) -> Figure:
        variable = f"velocity_deficit_by_{dimension}"
        panels = [
            Panel(label, -100 * self._values(variable, case=ALL, run=name, **{dimension: label}))
            for label in rows[dimension]
        ]
        return map_figure(self.scene(name), panels, self.deficit)

    def _significance(self, name: str) -> Figure:
        panels = [
            self._panel(
                case,
                -self._values("speed_difference", case=case, run=name),
                self._values("p_value", case=case, run=name) <= self._limits.significance,
            )
            for case in self.cases
        ]
        scale = Scale(f"Mean loss of wind speed at {self._at} (m/s)", "deficit", self._limits.difference_ms)
        return map_figure(self.scene(name), panels, scale)

    def _pair(self, name: str, against: str) -> Figure:
        one, other = (-100 * self._values("velocity_deficit", case=ALL, run=run) for run in (name, against))
        change = Scale("Difference (points)", "change")
        panels = [Panel(against, other), Panel(name, one), Panel("difference", one - other, scale=change)]
        return map_figure(self.scene(name), panels, self.deficit)

    def _stability(self, name: str) -> Figure:
        panels = [
            Panel(c, 100 * self._values("stability_frequency", case=ALL, stability=c))
            for c in self._setup.classes.names
        ]
        return map_figure(self.scene(name), panels, Scale("Share of the time (%)", "share"))

    def _shadow(self, name: str) -> Figure:
        wakes = [
            self._values("velocity_deficit", case=case, run=name) <= -self._limits.deficit
            for case in self._setup.study.weights
        ]
        share = 100 * np.average(wakes, axis=0, weights=list(self._setup.study.weights.values()))
        return map_figure(
            self.scene(name),
            [Panel("", share)],
            Scale("Weight of the cases whose wake covers the cell (%)", "shadow"),
        )

    def _efficiency(self, name: str) -> Figure:
        rows = self._tables["turbines"].groupby(["case", "run"])["efficiency"]
        return efficiency_figure(
            self.scene(name), [self._panel(c, 100 * rows.get_group((c, name)).to_numpy()) for c in self._few]
        )

    def plans(self) -> Plans:
        setup, main, plan = self._setup, self._setup.main_run, functools.partial
        yield "wake_map", plan(self._by_case, main, "velocity_deficit", self.deficit, -100, [ALL])
        for name in setup.fleets:
            if name != main or len(self.cases) > 1:
                yield (
                    f"deficit_{file_name(name)}",
                    plan(
                        self._by_case,
                        name,
                        "velocity_deficit",
                        self.deficit,
                        -100,
                        self.cases if name == main else None,
                    ),
                )
        for dimension, table in (("stability", "wakes"), ("season", "wakes_by_season")):
            rows = rows_of(self._tables, table, case=ALL, run=main)
            rows = rows[(rows[dimension] != ALL) & (rows["samples"] > 0)]
            if len(rows) > 1:
                yield f"wake_by_{dimension}", plan(self._by_class, main, dimension, rows)
        if len(self.cases) > 1:
            yield "wind_shadow", plan(self._shadow, main)
        yield "significance", plan(self._significance, main)
        if rows_of(self._tables, "turbines", run=main)["efficiency"].notna().any():
            yield "turbine_efficiency", plan(self._efficiency, main)
        scales = {
            "wake_probability": (Scale("Share of the time in a wake (%)", "share"), 100),
            "added_tke": (
                Scale(f"Added TKE at {self._at} (m²/s²)", "change", self._limits.added_tke_m2s2),
                1,
            ),
            "jet_frequency": (Scale("Share of the time with a low-level jet (%)", "share"), 100),
        }
        for variable, values in self._fields.items():
            if str(variable).startswith("change_in_"):
                label = f"Change in {str(variable)[10:]} ({values.attrs['units']})".removesuffix(" ()")
                scales[str(variable)] = (Scale(label, "change"), 1)
        for variable, (scale, factor) in scales.items():
            if variable in self._fields:
                yield file_name(variable), plan(self._by_case, main, variable, scale, factor)
        if "stability_frequency" in self._fields:
            yield "stability_map", plan(self._stability, main)
        for number, pair in enumerate(pairs(setup), start=1):
            yield f"comparison_{number}", plan(self._pair, *pair)


def _pooled_profiles(setup: Setup, profiles: pd.DataFrame) -> pd.DataFrame:
    """With more cases than lines can tell apart, each class's profile over the weighted cases."""
    if len(setup.study.weights) <= _MOST_PROFILED:
        return profiles
    frames = profiles.groupby("case")["samples"].transform("max")
    weight = profiles["case"].map(setup.study.weights) * profiles["samples"] / frames
    keys = [profiles["stability"], profiles.groupby(["case", "stability"]).cumcount()]
    values = profiles.drop(columns=["case", "site", "stability", "samples", "wind_direction_deg"])
    sums, weights = (t.mul(weight, axis=0).groupby(keys, sort=False).sum() for t in (values, values.notna()))
    samples = profiles["samples"].groupby(keys, sort=False).sum()
    return (sums / weights).assign(samples=samples).reset_index("stability").reset_index(drop=True)


def _charts(setup: Setup, tables: Tables, cases: list[str]) -> Plans:
    main, site, plan = setup.main_run, next(iter(setup.sites)), functools.partial
    whole = {"case": ALL, "run": main, "farm": ALL}
    conditions = {
        name: rows_of(tables, f"losses_by_{name}", **whole)
        for name in ("speed", "sector", "stability", "season")
    }
    calendar = rows_of(tables, "losses_by_month_hour", **whole).dropna(subset="loss_percent")
    if len(calendar):
        yield "losses", plan(loss_charts.loss_figure, tables["losses"], main)
        yield (
            "losses_by_condition",
            plan(loss_charts.condition_figure, conditions, setup.study.speed_bin_ms, setup.study.sectors),
        )
    power = rows_of(tables, "power", run=main, farm=ALL)
    yield "power", plan(loss_charts.power_figure, power[power["case"].isin(cases)])
    if len(calendar) > 24:
        yield "losses_by_month_hour", plan(loss_charts.calendar_figure, calendar)
    if (matrix := rows_of(tables, "interactions", case=ALL, kind="neighbour")).size:
        shown = rows_of(tables, "interactions", case=ALL, run=matrix["run"].iloc[0])
        yield "interactions", plan(loss_charts.interaction_figure, shown)
    draws: list[tuple[str, pd.DataFrame, Callable[[pd.DataFrame], Figure]]] = [
        ("loss_split", rows_of(tables, "loss_split", averaging="energy"), loss_charts.split_figure),
        ("engineering", rows_of(tables, "engineering", run=main), loss_charts.engineering_figure),
        ("comparisons_by_speed", rows_of(tables, "comparisons_by_speed"), loss_charts.difference_figure),
        (
            "deep_array",
            rows_of(tables, "deep_array", case=ALL, run=main).dropna(subset="ratio"),
            loss_charts.deep_array_figure,
        ),
        (
            "extent",
            rows_of(tables, "wake_series", run=main, cluster=ALL).dropna(subset="normalized_extent"),
            wake_charts.extent_figure,
        ),
        (
            "section",
            rows_of(tables, "section", run=main),
            plan(
                wake_charts.section_figure,
                rotor=setup.rotor,
                threshold=setup.study.thresholds.deficit,
                cases=cases,
            ),
        ),
        ("stability", rows_of(tables, "stability", site=site), atmosphere.stability_figure),
        ("jets", rows_of(tables, "jets", site=site), plan(atmosphere.jet_figure, rotor=setup.rotor)),
        (
            "profiles",
            _pooled_profiles(setup, rows_of(tables, "profiles", site=site)),
            plan(atmosphere.profile_figure, rotor=setup.rotor),
        ),
        ("long_term", rows_of(tables, "long_term_bins"), coverage_figure),
        ("demand", rows_of(tables, "demand_cycles").rename(columns={"run": "series"}), demand_figure),
    ]
    yield from ((name, plan(draw, rows)) for name, rows, draw in draws if len(rows))


def _moving(frames: Frames, case: str) -> Iterator[Panel]:
    setup, times = frames.setup, frames.paired[case].times
    chosen = slice(None, None, -(-len(times) // _ANIMATED_FRAMES))
    pair = setup.reference(case), setup.runs[case, setup.main_run]
    blocks = [frames.select(case, run.name, WIND, chosen).blocks(1, "wind_speed") for run in pair]
    for time, *speeds in zip(times[chosen], *blocks, strict=True):
        free, waked = (
            s["wind_speed"][0, 0][run.window(setup.grid.shape)] for s, run in zip(speeds, pair, strict=True)
        )
        yield Panel(
            f"{stamp(time.to_numpy())} UTC",
            -100 * velocity_deficit(waked, free, setup.study.thresholds.calm_ms),
        )


def draw_figures(frames: Frames, tables: Tables, folder: OutputFolder) -> dict[str, Path]:
    """Save every figure as PNG and PDF, and return the pictures by name."""
    setup = frames.setup
    with xr.open_dataset(folder.path("fields.nc"), engine="netcdf4", cache=False) as fields:
        maps = _Maps(setup, tables, fields)
        plans = [*maps.plans(), *_charts(setup, tables, maps.cases)]
        pictures = {
            name: save_figure(draw(), folder.path(f"figures/{name}"))
            for name, draw in progress(plans, "Drawing", len(plans))
        }
        for case in maps.cases if setup.study.animation else ():
            name = f"animation_{file_name(case)}"
            pictures[name] = folder.path(f"figures/{name}.gif")
            scale = Scale("Wind-speed deficit (%)", "deficit")
            animate_deficit(maps.scene(setup.main_run), list(_moving(frames, case)), scale, pictures[name])
    return pictures
