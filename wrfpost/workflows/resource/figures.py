"""Drawing the figures that an assessment's tables allow."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from wrfpost.analysis.resource.decay import Decay
from wrfpost.analysis.resource.ramps import normal_distribution
from wrfpost.analysis.resource.summary import SPEED_RAMP_BIN
from wrfpost.core.output import OutputFolder
from wrfpost.plots import resource as plots
from wrfpost.plots.demand import demand_figure
from wrfpost.plots.rose import rose_figure
from wrfpost.plots.site_map import can_be_mapped, site_map
from wrfpost.plots.style import save_figure
from wrfpost.report.resource import MOST_SITES_DRAWN


def _figures(tables: Mapping[str, pd.DataFrame], zone: str) -> Iterator[tuple[str, Figure]]:
    sites = list(tables["resource"]["site"].unique()[:MOST_SITES_DRAWN])
    shown = {
        name: rows for name, t in tables.items() if "site" in t and len(rows := t[t["site"].isin(sites)])
    }
    assessed = tables["resource"][tables["resource"]["assessed"]]
    if can_be_mapped(assessed):
        yield "map", site_map(assessed, "mean_speed_ms", "Mean wind speed (m/s)")
    yield "distribution", plots.distribution_figure(sites, shown["distribution"], shown["resource"])
    yield "cycles", plots.cycle_figure(sites, shown["cycles"], shown["recovery"], zone)
    if "rose" in shown:
        yield "rose", rose_figure(dict(iter(shown["rose"].groupby("site", sort=False))))
    if "speed_ramps" in shown:
        normal = normal_distribution(SPEED_RAMP_BIN)
        yield "ramps", plots.ramp_figure(sites, shown["speed_ramps"], shown["power_ramps"], normal)
    if "autocorrelation" in shown:
        yield "persistence", plots.persistence_figure(sites, shown["autocorrelation"])
    if "shear" in shown and shown["shear"]["samples"].any():
        yield "shear", plots.shear_figure(sites, shown["shear"], zone)
    if "jets" in shown and (shown["jets"]["frequency_percent"] > 0).any():
        yield "jets", plots.jet_figure(sites, shown["jets"], zone)
    if "demand_cycles" in shown:
        yield "demand", demand_figure(shown["demand_cycles"].rename(columns={"site": "series"}), zone)
    if (
        "correlation" in tables
        and len(pairs := tables["correlation"].dropna(subset=["distance_km", "power_r"])) > 1
    ):
        fitted = tables.get("correlation_fits", pd.DataFrame()).itertuples()
        fits = {row.fit: Decay(row.a, row.b_per_km, row.c, row.d_per_km) for row in fitted}
        yield "correlation", plots.decay_figure(pairs, fits)


def draw_figures(tables: Mapping[str, pd.DataFrame], folder: OutputFolder, zone: str) -> dict[str, Path]:
    """Save each figure under figures/, and return its PNG file by name. `zone` is that of the hours."""
    figures = _figures(tables, zone)
    return {name: save_figure(figure, folder.path(f"figures/{name}")) for name, figure in figures}
