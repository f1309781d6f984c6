"""What a file of wind or demand holds and how it is read, for `wrfpost inspect`."""

from collections.abc import Callable
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from wrfpost.core.calendar import stamp, usual_step
from wrfpost.core.errors import WrfpostError
from wrfpost.core.period import Period
from wrfpost.core.units import format_duration
from wrfpost.readers.demand import demand_columns, demand_with
from wrfpost.readers.options import DemandOptions, OpenQuestion, TableOptions
from wrfpost.readers.reading import unheard
from wrfpost.readers.table import read_table
from wrfpost.readers.wind.files import file_kind, read_levels
from wrfpost.readers.wind.names import describe_all
from wrfpost.readers.wind.netcdf import NoWind, opened
from wrfpost.readers.wind.options import WindOptions

Options = TypeVar("Options", bound=TableOptions)

# What cannot be told of a file that was read with a stand-in for this option.
_DEPENDS_ON = {
    "height": ("heights_m",),
    "lat": ("lat", "lon", "mean_speeds_ms"),
    "timezone": ("zone", "start", "end"),
    "time_format": ("start", "end"),
    "site": ("station", "lat", "lon", "mean_speeds_ms"),
    "speed_column": ("station", "columns", "heights_m", "mean_speeds_ms"),
    "column": ("columns", "unit", "mean_mw"),
}


def _period(times: np.ndarray) -> dict[str, object]:
    if np.isnat(times).any():
        return {}
    step = usual_step(times).astype(timedelta)
    found = {"start": f"{stamp(times[0])} UTC", "end": f"{stamp(times[-1])} UTC", "times": times.size}
    return found | ({"step": format_duration(step)} if step else {})


def _wind(path: Path, options: WindOptions) -> dict[str, object]:
    series = read_levels(path, options, ())
    keys = ("station", "columns", "unit", "lat", "lon", "zone", "stamp")
    means = series["wind_speed"].mean("time").values.round(2).tolist()
    return {
        "kind": f"wind series ({series.attrs['format']})",
        **{key: series.attrs[key] for key in keys if key in series.attrs},
        "heights_m": series["height"].values.round(2).tolist(),
        "mean_speeds_ms": [None if np.isnan(mean) else mean for mean in means],
        **_period(series["time"].values),
    }


def _demand(path: Path, options: DemandOptions) -> dict[str, object]:
    demand = demand_with(path, options)
    return {
        "kind": "electricity demand",
        **{key: demand.attrs[key] for key in ("columns", "unit", "zone", "stamp")},
        "mean_mw": round(float(demand.mean()), 3),
        **_period(demand.index.values),
    }


def _as_far_as_possible(
    read: Callable[[Path, Options], dict[str, object]], path: Path, options: Options
) -> dict[str, object]:
    """Read a file with stand-ins for what it leaves open, and leave out whatever rests on them."""
    stand_ins: dict[str, Any] = {}
    needs: list[str] = []
    while True:
        try:
            found, notes = unheard(partial(read, path, options.model_copy(update=stand_ins)))
        except OpenQuestion as question:
            if question.stand_in.keys() <= stand_ins.keys():
                raise
            stand_ins |= question.stand_in
            needs.append(str(question))
            continue
        unknown = {key for option in stand_ins for key in _DEPENDS_ON.get(option, ())}
        found = {key: value for key, value in found.items() if key not in unknown}
        remarks = {"needs": needs, "warnings": notes}
        return found | {
            key: [text.removeprefix(str(path)).lstrip(":, ") for text in texts]
            for key, texts in remarks.items()
            if texts
        }


def describe_series(path: Path, period: Period | None = None) -> dict[str, object] | None:
    """How a file of wind or demand is read, or None if it is neither. `needs` lists what it leaves open."""
    bounds = dict(period or {})
    kind = file_kind(path) if path.is_file() else None
    if kind in (None, "WRF"):
        return None
    if kind == "netCDF":
        with opened(path) as data:
            if "wrfpost_format_version" in data.attrs:
                return None
    if kind == "table":
        try:
            table, _ = unheard(partial(read_table, path, ragged=True))
            if not table.time_columns():
                return None
        except WrfpostError:
            return None
        if not any(channel.quantity for channel in describe_all(table.units).values()):
            if demand_columns(table):
                return _as_far_as_possible(_demand, path, DemandOptions(**bounds))
            if len(table.columns) < 2:
                return None
    try:
        return _as_far_as_possible(_wind, path, WindOptions(**bounds))
    except NoWind:
        return None
