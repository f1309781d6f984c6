"""A study set beside the world outside it: observations, a long wind series, and demand."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import xarray as xr

from wrfpost.analysis.atmosphere.columns import interpolate_columns
from wrfpost.analysis.power.demand import match_demand
from wrfpost.analysis.power.long_term import long_term_power
from wrfpost.analysis.power.losses import percent_lost
from wrfpost.core.config import resolve
from wrfpost.core.errors import WrfpostError, listing, warn
from wrfpost.core.names import ALL
from wrfpost.core.output import OutputFolder
from wrfpost.core.units import HOURS_PER_YEAR
from wrfpost.core.wind import wind_components, wind_direction
from wrfpost.readers.demand import read_demand
from wrfpost.readers.wind import read_wind
from wrfpost.report.page import Block
from wrfpost.workflows.study.caching.filling import Frames
from wrfpost.workflows.study.caching.needs import CENTRE, OBSERVED
from wrfpost.workflows.study.inputs.context import Cell, Setup
from wrfpost.workflows.study.inputs.farms import lat_lon
from wrfpost.workflows.study.results.losses import frame_weights
from wrfpost.workflows.study.results.power import Powers
from wrfpost.workflows.study.results.sites import site_columns
from wrfpost.workflows.study.results.tidy import stacked
from wrfpost.workflows.study.settings import Place
from wrfpost.workflows.validate.observations import Site, read_observations


@dataclass
class Outside:
    """The other files that a study names. They are read first, so that a fault in one costs no long wait."""

    observed: list[Site] = field(default_factory=list)
    cells: dict[str, tuple[Cell, float]] = field(default_factory=dict)
    climate: xr.Dataset | None = None
    demand: pd.Series | None = None


def read_observed(setup: Setup) -> Outside:
    found = Outside(
        read_observations(setup.study.observations, setup.path) if setup.study.observations else []
    )
    for site in found.observed:
        if site.place is None:
            raise WrfpostError(
                f"{setup.path}: observations > {site.name}: the files give no place. Add lat and lon."
            )
        cell = setup.cell(Place(lat=site.place[0], lon=site.place[1]), f"the observed site '{site.name}'")
        found.cells[site.name] = (cell, max(site.heights))
    return found


def read_outside(setup: Setup) -> Outside:
    study, found = setup.study, read_observed(setup)
    if demand := study.demand:
        found.demand = read_demand(resolve(demand.path, setup.path), **demand.model_dump(exclude={"path"}))
    if source := study.long_term:
        stated: dict[str, object] = {"height": source.height[:1] or (setup.hub_height,)}
        if source.lat is None and setup.grid.projection:
            stated["lat"], stated["lon"] = map(float, lat_lon(setup.grid, np.array(setup.centre, float)))
        series = read_wind(
            [resolve(path, setup.path) for path in source.path], source.model_copy(update=stated)
        )
        if "wind_direction" not in series:
            raise WrfpostError(f"{listing(source.path)}: has no wind direction, which `long_term` needs.")
        found.climate = series.isel(height=0)
    return found


def _wind_at(columns: xr.Dataset, height: float) -> tuple[np.ndarray, np.ndarray]:
    speed, levels = columns["wind_speed"].values, columns["height"].values
    parts = wind_components(speed, columns["wind_direction"].values)
    east, north = (interpolate_columns(part, levels, height) for part in parts)
    return interpolate_columns(speed, levels, height), wind_direction(east, north)


def validation_blocks(
    frames: Frames, outside: Outside, folder: OutputFolder, *, figures: bool
) -> list[Block]:
    """Score the reference run's wind, in the nearest cell, at the times that the study uses."""
    from wrfpost.workflows.validate.results import compare, write_validation

    setup, sites = frames.setup, {site.name: site for site in outside.observed}
    pieces: dict[str, list[xr.Dataset]] = {name: [] for name in sites}
    for case in frames.paired:
        for name, series, columns in site_columns(frames, case, OBSERVED, sites):
            speed, direction = np.stack(
                [_wind_at(columns, height) for height in sites[name].heights], axis=-1
            )
            variables = {
                "wind_speed": (("time", "height"), speed),
                "wind_direction": (("time", "height"), direction),
                "stability": (("time",), setup.classes.label(series["inverse"])),
            }
            pieces[name].append(
                xr.Dataset(variables, {"time": columns["time"], "height": sites[name].heights})
            )
    models = {}
    for name, parts in pieces.items():
        model = xr.concat(parts, "time").drop_duplicates("time")
        reached = model["wind_speed"].notnull().any("time")
        beyond = (
            "the stored levels of the reference do not reach "
            f"{listing(model['height'].values[~reached.values])} m"
        )
        if not reached.any():
            raise WrfpostError(
                f"{setup.path}: observations > {name}: {beyond}. Use `wrfpost validate --model-shear`."
            )
        if not reached.all():
            warn(f"At the observed site {name}, {beyond}, which is left out.")
        models[name] = {setup.study.reference: model.assign_attrs(horizontal="nearest")}
    return write_validation(
        compare(outside.observed, models, classes=setup.classes), folder, figures=figures
    ).blocks


def long_term_tables(frames: Frames, powers: Powers, climate: xr.Dataset) -> dict[str, pd.DataFrame]:
    """Each farm's power, reweighted to the long series by the free wind at the centre."""
    setup, height = frames.setup, float(climate["height"])
    winds = [
        _wind_at(columns, height)
        for case in frames.paired
        for _, _, columns in site_columns(frames, case, CENTRE, [""])
    ]
    speed, direction = np.concatenate(winds, axis=1)
    if np.isnan(speed).all():
        raise WrfpostError(
            f"{setup.path}: long_term: the reference has no wind at {height:g} m. Give another height."
        )
    tables = {}
    for name in setup.fleets:
        own = [powers[case, name] for case in frames.paired]
        power = pd.concat(
            [pd.concat({"gross": p.gross, "net": p.net}, axis=1) for p in own], ignore_index=True
        )
        found = long_term_power(
            power,
            speed,
            direction,
            climate["wind_speed"],
            climate["wind_direction"],
            speed_step=setup.study.speed_bin_ms,
            sectors=setup.study.sectors,
        )
        whole, covered = found.means["long_term"], found.means["covered"]
        columns = {
            "gross_mw": whole["gross"],
            "net_mw": whole["net"],
            "loss_percent": percent_lost(whole["gross"], whole["net"]),
            "aep_gwh": whole["net"] * HOURS_PER_YEAR / 1000,
            "covered_loss_percent": percent_lost(covered["gross"], covered["net"]),
            "uncovered_percent": found.uncovered_percent,
            "uncovered_speed_percent": found.uncovered_speed_percent,
        }
        tables[name] = pd.DataFrame(columns).rename_axis("farm").reset_index()
    return {"long_term": stacked(tables, "run"), "long_term_bins": found.bins}


def demand_tables(setup: Setup, powers: Powers, demand: pd.Series) -> dict[str, pd.DataFrame]:
    cases = [
        pd.DataFrame({name: powers[case, name].net[ALL] for name in setup.fleets})
        for case in setup.study.weights
    ]
    found = match_demand(
        pd.concat(cases), demand, weights=frame_weights(setup, [len(table) for table in cases])
    )
    return {
        "demand": found.summary.rename(columns={"series": "run"}),
        "demand_cycles": found.cycles.rename(columns={"series": "run"}),
    }
