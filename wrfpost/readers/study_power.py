"""One farm's modelled power, from the results folder of a study."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from wrfpost.core.calendar import stamp
from wrfpost.core.errors import WrfpostError, listing, suggest
from wrfpost.core.names import ALL
from wrfpost.core.output import as_written
from wrfpost.readers.table import read_table


@dataclass(frozen=True)
class FarmPower:
    """`power` has `net_mw` and `gross_mw`, by the end of the time that each row stands for, in UTC."""

    farm: str
    run: str
    capacity_mw: float
    turbines: int
    power: pd.DataFrame


def _read(path: Path, keys: list[str], values: list[str]) -> pd.DataFrame:
    if not path.is_file():
        raise WrfpostError(f"{path.parent}: holds no {path.name}. Give --model the results of `wrfpost run`.")
    table = read_table(path)
    columns: dict[str, object] = {name: table.numbers(table.require(name)) for name in values}
    for name in keys:
        columns[name] = pd.Series(table.text(table.require(name))).map(as_written)
    if table.find("time"):
        columns["time"] = table.times()
    return pd.DataFrame(columns)


def _chosen(given: str | None, names: list[str], kind: str, folder: Path) -> str:
    if given is None and len(names) > 1:
        raise WrfpostError(f"{folder}: has the {kind}s {listing(names, 20)}. Choose one with --{kind}.")
    if given is not None and given not in names:
        raise WrfpostError(f"{folder}: has no {kind} '{given}' to score. {suggest(given, names)}")
    return names[0] if given is None else given


def read_farm_power(
    folder: Path, farm: str | None, run: str | None, case: str | None, *, each_frame: bool
) -> FarmPower:
    """A farm's hourly power, or that of each frame. A name may be left out where there is no choice."""
    sizes = _read(folder / "losses.csv", ["run", "farm"], ["capacity_mw", "turbines"])
    farms = sizes["farm"].unique().tolist()
    farm = _chosen(farm, [ALL] if farm is None and len(farms) == 2 else farms, "farm", folder)
    sizes = sizes[sizes["farm"] == farm]
    run = _chosen(run, sizes["run"].unique().tolist(), "run", folder)
    size = sizes[sizes["run"] == run].iloc[0]
    path = folder / ("power_series.csv" if each_frame else "power.csv")
    key = "cluster" if each_frame else "farm"
    rows = _read(path, ["case", "run", key], ["net_mw", "gross_mw"])
    rows = rows[(rows["run"] == run) & (rows[key] == farm)]
    if rows.empty:
        remedy = "Make it a cluster of the study, or leave out --each-frame" if each_frame else "Run it again"
        raise WrfpostError(f"{path}: has no power of '{farm}' in the run '{run}'. {remedy}.")
    if case is not None:
        rows = rows[rows["case"] == _chosen(case, rows["case"].unique().tolist(), "case", folder)]
    if (twice := rows["time"].duplicated(keep=False)).any():
        raise WrfpostError(
            f"{path}: the cases {listing(rows['case'][twice].unique())} share times, from "
            f"{stamp(np.min(rows['time'][twice].to_numpy()))}. Choose one with --case."
        )
    power = rows.set_index("time").sort_index()[["net_mw", "gross_mw"]]
    return FarmPower(farm, run, float(size["capacity_mw"]), int(size["turbines"]), power)
