"""The free atmosphere at the study's sites: series, climatologies and mean profiles."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import xarray as xr

from wrfpost.analysis.atmosphere.climatology import (
    class_frequencies,
    jet_statistics,
    mean_profiles,
    shear_statistics,
)
from wrfpost.analysis.atmosphere.jets import low_level_jet
from wrfpost.analysis.atmosphere.profiles import richardson_class, rotor_layer
from wrfpost.core.errors import counted, warn
from wrfpost.core.names import ALL
from wrfpost.workflows.study.caching.filling import Frames
from wrfpost.workflows.study.caching.needs import CENTRE, SITES, Key, jets_in_reach, obukhov_field
from wrfpost.workflows.study.results.tidy import stacked

_AT_HUB = {
    "wind_speed": "wind_speed_ms",
    "wind_direction": "wind_direction_deg",
    "tke": "tke_m2s2",
    "pblh": "pblh_m",
}


def site_columns(
    frames: Frames, case: str, key: Key, sites: Iterable[str]
) -> Iterable[tuple[str, pd.DataFrame, xr.Dataset]]:
    """For each site of a reference's extract: its series at the hub, and its columns on (time, level)."""
    setup, times = frames.setup, frames.paired[case].times
    names = frames.extracts[case, setup.study.reference][key].fields.names
    values = frames.select(case, setup.study.reference, key).read(*names)
    for number, site in enumerate(sites):
        own = {name: block[..., number] for name, block in values.items()}
        levels = {
            n.removeprefix("level_"): (("time", "level"), v) for n, v in own.items() if n.startswith("level_")
        }
        series = {n: v.ravel().astype(float) for n, v in own.items() if not n.startswith("level_")}
        inverse = series.get(obukhov_field(setup) or "", np.full(len(times), np.nan))
        yield site, pd.DataFrame({**series, "inverse": inverse}, times), xr.Dataset(levels, {"time": times})


def class_numbers(frames: Frames) -> dict[str, np.ndarray] | None:
    """Each frame's stability class at the centre, as its place among the names; −1 if it has none."""
    setup = frames.setup
    if not obukhov_field(setup):
        return None
    numbers = {
        case: setup.classes.index(series["inverse"])
        for case in frames.paired
        for _, series, _ in site_columns(frames, case, CENTRE, ["centre"])
    }
    if unclassified := sum(int((each < 0).sum()) for each in numbers.values()):
        warn(f"{counted(unclassified, 'frame')} fall in no stability class, and count only under '{ALL}'.")
    return numbers


def _site_table(frames: Frames, series: pd.DataFrame, columns: xr.Dataset) -> pd.DataFrame:
    setup, inverse = frames.setup, series["inverse"]
    table = series.reindex(columns=list(_AT_HUB)).rename(columns=_AT_HUB)
    table["obukhov_length_m"] = 1 / inverse.where(inverse != 0)
    table["stability"] = setup.classes.label(inverse)
    jets = low_level_jet(
        columns["wind_speed"],
        columns["height"],
        dim="level",
        top=setup.study.jets.top_m,
        criteria=setup.jet_criteria,
    )
    jets = jets.where(jets_in_reach(setup))
    table["jet_height_m"], table["jet_speed_ms"], table["jet"] = (
        jets["jet_height"],
        jets["jet_speed"],
        jets["jet"],
    )
    table["inverse_obukhov_length_per_m"] = inverse
    bottom, top = setup.rotor
    rotor = rotor_layer(
        columns.drop_vars("height"), (bottom + top) / 2, top - bottom, height=columns["height"], dim="level"
    )
    for name, values in rotor.items():
        table[name] = values.to_numpy()
    if "bulk_richardson" in table:
        table["rotor_stability"] = richardson_class(table["bulk_richardson"])
    if table["shear_exponent"].isna().all():
        setup.skip(
            f"Shear, veer and stability across the rotor: the stored levels do not span {bottom:g} to "
            f"{top:g} m."
        )
    return table.reset_index()


def site_tables(frames: Frames) -> dict[str, pd.DataFrame]:
    setup, series, profiles = frames.setup, {}, {}
    for case in frames.paired:
        for site, at_hub, columns in site_columns(frames, case, SITES, setup.sites):
            series[case, site] = table = _site_table(frames, at_hub, columns)
            profile = mean_profiles(
                columns.drop_vars("height"),
                table["stability"].to_numpy(),
                setup.classes.names,
                height=columns["height"],
                dim="level",
            )
            profiles[case, site] = profile
    sites, weights = stacked(series, "case", "site"), setup.study.weights
    tables = {
        "sites": sites,
        "profiles": stacked(profiles, "case", "site"),
        "shear": shear_statistics(sites, weights=weights),
    }
    if obukhov_field(setup):
        tables["stability"] = class_frequencies(sites, setup.classes.names, weights=weights)
    if "rotor_stability" in sites:
        classes = ("stable", "neutral", "unstable")
        tables["rotor_stability"] = class_frequencies(
            sites, classes, column="rotor_stability", weights=weights
        )
    else:
        setup.skip(f"Stability across the rotor: {setup.lacking([setup.study.reference], ('T',))}.")
    if jets_in_reach(setup):
        tables["jets"] = jet_statistics(sites, setup.rotor, weights=weights)
    return tables
