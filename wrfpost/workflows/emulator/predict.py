"""`wrfpost emulator predict`."""

import json
from collections.abc import Mapping
from datetime import timedelta
from pathlib import Path

import pandas as pd

from wrfpost.analysis.emulator.model import PREDICTORS, PUBLISHED, Emulator
from wrfpost.core.config import validate_settings
from wrfpost.core.errors import WrfpostError, counted, listing, warn
from wrfpost.core.output import atomic_file, check_ending, write_csv
from wrfpost.core.period import Moment, Period, period_of
from wrfpost.core.text import read_text
from wrfpost.core.units import parse_duration
from wrfpost.readers.wind.options import WindOptions
from wrfpost.workflows.emulator.tables import frames_of

_HUB_HEIGHT = 150.0  # m, as in the published models
_NETCDF = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")


def load_emulator(model: str | Path) -> Emulator:
    """Load a built-in emulator, or one that `fit_emulator` saved.

    Parameters
    ----------
    model : str or pathlib.Path
        "pryor2024-fitch" or "pryor2024-ewp" (Pryor and Barthelmie 2024, Table 7), an emulator.json, or
        the folder that holds it.

    Returns
    -------
    Emulator

    Examples
    --------
    >>> import wrfpost
    >>> wrfpost.load_emulator("pryor2024-fitch").coefficients["intercept"]
    6.1434
    """
    if isinstance(model, str) and model.strip().lower() in PUBLISHED:
        return PUBLISHED[model.strip().lower()].model_copy(deep=True)
    path = Path(model) / "emulator.json" if Path(model).is_dir() else Path(model)
    remedy = f"Give the emulator.json of `wrfpost emulator fit`, or one of {listing(PUBLISHED)}."
    if not path.exists():
        raise WrfpostError(f"{path}: no such file or built-in emulator. {remedy}")
    try:
        content = json.loads(read_text(path))
    except (json.JSONDecodeError, RecursionError) as error:
        raise WrfpostError(f"{path}: is not valid JSON ({error}). {remedy}") from None
    if not isinstance(content, dict) or "coefficients" not in content:
        raise WrfpostError(f"{path}: is not an emulator, as it has no 'coefficients'. {remedy}")
    return validate_settings(Emulator, content, path)


def _is_run(path: Path) -> bool:
    if not path.is_file():
        return path.is_dir() or any(mark in str(path) for mark in "*?[")
    with path.open("rb") as stream:
        return stream.read(4) in _NETCDF


def _run_frames(
    path: Path,
    lat: float | None,
    lon: float | None,
    height: float,
    domain: int | None,
    spin_up: timedelta | None,
    period: Period,
) -> pd.DataFrame:
    """The predictors in the cell that holds a point, for every frame after the spin-up."""
    from wrfpost.readers.wind.wrf import after_spin_up
    from wrfpost.readers.wrf.run import scan_run
    from wrfpost.readers.wrf.series import column_series

    run = scan_run(path, domain=domain).during(period)
    if lat is None or lon is None:
        raise WrfpostError(
            f"{path}: is WRF output. Give the centre of the planned farms with --lat and --lon."
        )
    if missing := [name for name in ("QKE", "PBLH") if name not in run.variables]:
        raise WrfpostError(
            f"{path}: lacks {' and '.join(missing)}, which the emulator needs. Use a run with the MYNN "
            "boundary layer that keeps QKE and PBLH."
        )
    if "POWER" in run.variables:
        warn(
            f"{path}: holds POWER. If it has turbines, its wind is not the free stream that the emulator "
            "needs."
        )
    kept = after_spin_up(run.times - run.starts, WindOptions(spin_up=spin_up), path)
    series = column_series(run, [run.grid.cell(lat, lon)], [height]).isel(time=kept, cell=0, height=0)
    if series["wind_speed"].isnull().all():
        raise WrfpostError(f"{path}: has no wind at {height:g} m. Give a --height within its levels.")
    found = {
        name: series[own].values.astype(float)
        for name, own in zip(PREDICTORS, ("wind_speed", "tke", "pblh"), strict=True)
    }
    return pd.DataFrame({"time": series["time"].values, **found})


def predict_extent(
    source: str | Path | pd.DataFrame,
    model: str | Path | Emulator,
    out: str | Path | None = None,
    *,
    columns: Mapping[str, str] | None = None,
    lat: float | None = None,
    lon: float | None = None,
    height: float | None = None,
    domain: int | None = None,
    spin_up: str | timedelta | None = None,
    overwrite: bool = False,
    start: Moment = None,
    end: Moment = None,
) -> pd.DataFrame:
    """Predict the normalised wake extent from free-stream conditions.

    Parameters
    ----------
    source : str, pathlib.Path or pandas.DataFrame
        A table with `wind_speed_ms`, `tke_m2s2` and `pblh_m`; a study's results folder, for its
        sites.csv; or the output of a WRF run without turbines.
    model : str, pathlib.Path or Emulator
        See `load_emulator`.
    out : str or pathlib.Path, optional
        A CSV file to write.
    columns : mapping, optional
        The table's own names for those columns, as in ``{"wind_speed_ms": "WS"}``.
    lat, lon : float, optional
        For a run: the centre of the planned farms, in degrees north and east.
    height : float, optional
        For a run: the hub height in m, 150 by default.
    domain : int, optional
        For a run: the domain, where there are several.
    spin_up : str or datetime.timedelta, optional
        For a run: how much of its start to leave out, such as "6h". The first frame never counts.
    overwrite : bool
        Whether to replace `out` if it exists.
    start, end : str or datetime.datetime, optional
        The first and the last time to use, in UTC. A table then needs a column of times.

    Returns
    -------
    pandas.DataFrame
        The table, with the columns of `Emulator.predict` added. A column that it already had under one
        of their names is kept, with "_given" after the name.

    Examples
    --------
    >>> import wrfpost
    >>> import pandas as pd
    >>> air = pd.DataFrame({"wind_speed_ms": [10.0], "tke_m2s2": 0.5, "pblh_m": 500.0})
    >>> wrfpost.predict_extent(air, "pryor2024-fitch")["normalized_extent"].round(1).tolist()
    [3.6]
    """
    if out is not None:
        check_ending(Path(out), "CSV", ".csv", ".txt", ".dat")
    period = period_of(start, end)
    emulator = model if isinstance(model, Emulator) else load_emulator(model)
    if emulator.edge_percent:
        warn(
            f"In {emulator.edge_percent:.3g}% of the frames behind this emulator, the wake reached the edge "
            "of the domain. Its largest predictions are lower bounds."
        )
    origin = source if isinstance(source, pd.DataFrame) else Path(source)
    if isinstance(origin, Path) and (origin / "sites.csv").is_file():
        origin = origin / "sites.csv"
    if isinstance(origin, Path) and _is_run(origin):
        hub = _HUB_HEIGHT if height is None else height
        table = _run_frames(
            origin, lat, lon, hub, domain, None if spin_up is None else parse_duration(spin_up), period
        )
    else:
        table = frames_of(origin, PREDICTORS, columns, period)
        if any(option is not None for option in (lat, lon, height, domain, spin_up)):
            raise WrfpostError(
                "--lat, --lon, --height, --domain and --spin-up apply to WRF output, not to a table. Leave "
                "them out."
            )
    predicted = emulator.predict(table)
    flags = predicted["flags"][predicted["flags"] != ""]
    if len(flags):
        counts = listing(
            f"{count:,} {flag}" for flag, count in flags.str.split(";").explode().value_counts().items()
        )
        warn(f"The column 'flags' marks {len(flags):,} of {counted(len(table), 'row')}: {counts}.")
    result = pd.concat([_set_aside(table, predicted.columns), predicted], axis=1)
    if out is not None:
        with atomic_file(Path(out), overwrite=overwrite) as temporary:
            write_csv(result, temporary)
    return result


def _set_aside(table: pd.DataFrame, names: pd.Index) -> pd.DataFrame:
    for name in names.intersection(table.columns):
        free = f"{name}_given"
        while free in table:
            free += "_given"
        table = table.rename(columns={name: free})
    return table
