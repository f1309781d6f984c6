"""The air without farms at the study's sites: series at the hub and across the rotor, and mean profiles."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from wrfpost.analysis.atmosphere.climatology import mean_profiles, pooled_profiles, shear_statistics
from wrfpost.analysis.atmosphere.jets import low_level_jet
from wrfpost.analysis.atmosphere.sites import site_table
from wrfpost.core.tables import LongTable, stacked
from wrfpost.plots.drawing import Drawing
from wrfpost.report.page import Block, Chart, Folded, Section
from wrfpost.study.figures.choice import Choice, Entry, Sketch, at_site
from wrfpost.study.found import Columns, Found
from wrfpost.study.inputs.study import Inputs, Pair
from wrfpost.study.needs import Need, Skip, free_columns, obukhov_field
from wrfpost.study.saved import Saved
from wrfpost.study.topic import Analysis, Results, Topic
from wrfpost.study.topics.jets import AIR, jets_out_of_reach, site_by_site

_MOST_PROFILED = 3  # cases that lines can tell apart

_MEANS: Columns = {
    "wind_speed_ms": ("Hub speed (m/s)", ".1f"),
    "rotor_equivalent_speed_ms": ("Rotor-equivalent (m/s)", ".1f"),
    "shear_exponent": ("Shear exponent", ".2f"),
    "veer_deg": ("Veer (°)", ".1f"),
    "turbulence_intensity": ("Turbulence intensity", ".3f"),
    "theta_gradient_k_km": ("dθ/dz (K/km)", ".1f"),
    "pblh_m": ("Boundary layer (m)", ",.0f"),
}


def site_air(found: Found, case: str, need: Need) -> Iterator[tuple[pd.DataFrame, xr.Dataset]]:
    """For each cell of some `free_columns`: its series at the hub, and its columns on (time, level)."""
    inputs = found.cache.inputs
    times = found.frames[case].index
    for air in found.cache.each_cell(need, inputs.pair(case, found.main.name)):
        series = pd.DataFrame(index=times)
        columns = xr.Dataset(coords={"time": times})
        for name, values in air.items():
            if name.startswith("level_"):
                columns[name.removeprefix("level_")] = (("time", "level"), values)
            else:
                series[name] = values.ravel().astype(float)
        series["inverse_length"] = series.get(obukhov_field(inputs), np.nan)
        yield series, columns


def _humidity(inputs: Inputs, pair: Pair) -> Need:
    columns = free_columns(inputs, pair, list(inputs.sites.values())).free
    assert columns is not None
    return Need("humidity", replace(columns, names=("level_mixing_ratio",)))


class Humidity(Topic):
    """With it, the stability across the rotor is that of the virtual potential temperature."""

    name = "humidity"
    title = "Humidity in the stability across the rotor"
    optional = True
    of_reference = True
    analyses = (Analysis(title, ("mixing_ratio", "potential_temperature")),)

    @property
    def wanted(self) -> bool:
        return super().wanted and not self.inputs.lacking(["potential_temperature"])

    def needs(self, pair: Pair) -> list[Need | Skip]:
        lack = self.inputs.lacking(["mixing_ratio"])
        return [Skip(self.title, lack) if lack else _humidity(self.inputs, pair)]


def _mean_air(frames: pd.DataFrame, weights: object) -> pd.DataFrame:
    values = frames.set_index(["case", "site"]).reindex(columns=list(_MEANS))
    totals, seconds = (
        part.mul(frames["duration_s"].to_numpy(), axis=0).groupby(["case", "site"], sort=False).sum()
        for part in (values, values.notna())
    )
    return (totals / seconds).reset_index()


def _figure(saved: Saved, choice: Choice) -> Sketch:
    rows, title = at_site(saved, "profiles", choice)
    rows = choice.in_case(rows)
    if rows["case"].nunique() > (1 if choice.case else _MOST_PROFILED):
        used = saved.rows("frames", run=saved.runs[0]).set_index("case")["used"]
        weights = (pd.Series(saved.weights) / used).rename_axis("case").reset_index(name="weight")
        rows = pooled_profiles(rows, weights)
    drawing = Drawing.of("atmosphere.profile_figure", rows, saved.rotor, heading=title)
    return Sketch(drawing, "Mean profiles in each stability class, of n frames.")


class Sites(Topic):
    name = "sites"
    of_reference = True
    tables = {
        "sites": ("case", "site", "time"),
        "profiles": ("case", "site", "stability", "height_m"),
        "shear": ("case", "site", "month", "hour"),
    }
    figures = {"profiles": Entry(_figure, "profiles", "case site")}

    def needs(self, pair: Pair) -> list[Need]:
        return [free_columns(self.inputs, pair, list(self.inputs.sites.values()))]

    def _site_table(self, series: pd.DataFrame, columns: xr.Dataset) -> pd.DataFrame:
        top = self.study.jets.top_m
        criteria = self.study.jets.criteria
        jets = low_level_jet(
            columns["wind_speed"], columns["height"], dim="level", top=top, criteria=criteria
        )
        jets = jets.where(not jets_out_of_reach(self.inputs))
        return site_table(series, columns, jets, self.inputs.main.classes, self.inputs.main.rotor)

    def _each_site(self, found: Found, case: str) -> Iterator[tuple[str, pd.DataFrame, xr.Dataset]]:
        """Each site's name, its table, and its columns."""
        pair = self.inputs.pair(case, found.main.name)
        is_humid = found.has(Humidity.name, found.main.name)
        humidity = found.cache.each_cell(_humidity(self.inputs, pair), pair) if is_humid else None
        air = site_air(found, case, *self.needs(pair))
        for site, (series, columns) in zip(self.inputs.sites, air, strict=True):
            if humidity:
                columns["mixing_ratio"] = (("time", "level"), next(humidity)["level_mixing_ratio"])
            yield site, self._site_table(series, columns), columns

    def summary(self, found: Found) -> Results:
        sites = LongTable()
        profiles = {}
        skipped = []
        for case in self.study.weights:
            for site, table, columns in self._each_site(found, case):
                sites.append(stacked({(case, site): table}, "case", "site"))
                timed = columns.assign_coords(
                    duration_s=("time", found.frames[case]["duration_s"].to_numpy())
                )
                profiles[case, site] = mean_profiles(
                    timed,
                    table["stability"].to_numpy(),
                    found.main.classes.names,
                    height=columns["height"],
                    dim="level",
                )
                if table["shear_exponent"].isna().all():
                    bottom, top = found.main.rotor
                    why = f"the stored levels do not span {bottom:g} to {top:g} m"
                    skipped.append(Skip("Shear, veer and stability across the rotor", why))
        shear = site_by_site(found.with_table("sites", sites), shear_statistics)
        return Results(
            {"sites": sites, "profiles": stacked(profiles, "case", "site"), "shear": shear}, skipped=skipped
        )

    def section(self, found: Found) -> Section:
        means = site_by_site(found, _mean_air).sort_values(
            "case", key=lambda cases: pd.factorize(cases)[0], kind="stable"
        )
        bottom, top = found.main.rotor
        caption = f"Means at the hub and across the rotor, from {bottom:g} to {top:g} m"
        table = found.table("sites", means, caption, _MEANS)
        blocks: list[Block] = [
            f"The figures are of the site {found.site}, which is the nearest to the middle of the farms."
            if len(found.main.sites) > 1
            else f"This is the air at the site named {found.site}.",
            Chart("profiles"),
            Folded("Means, roses and Weibull fits", table),
        ]
        return Section(AIR, blocks)
