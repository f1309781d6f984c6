"""The result tables of a sweep."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from wrfpost.analysis.engineering.spacing import LEAST_SPACINGS, fit_two_regimes
from wrfpost.core.errors import listing, warn

_BINNING_LIMIT = 1.0  # percent
_POOR_FIT = 5.0  # percent of the greatest power
_FAR_WAKE = 3.0  # rotor diameters
_NET_BANDS = ["net_low_mw", "net_high_mw", "net_direction_low_mw", "net_direction_high_mw"]
_MONTH_COLUMNS = [
    *("farm", "month", "spacing_d", "samples"),
    *("gross_mw", "gross_low_mw", "gross_high_mw", "net_mw"),
    *_NET_BANDS,
]
_BINNING_COLUMNS = ["samples", "mean_error_percent", "standard_error_percent", "frame_rmse_percent"]


@dataclass(frozen=True)
class SpacingResults:
    """The tables of a sweep, as in spacing.csv, fit.csv, monthly.csv, turbine_power.csv and binning.csv."""

    spacing: pd.DataFrame
    fit: pd.DataFrame
    monthly: pd.DataFrame
    turbine_power: pd.DataFrame
    binning: pd.DataFrame


def gather_results(
    means: list[dict[str, object]], turbines: list[pd.DataFrame], errors: list[dict[str, float]]
) -> SpacingResults:
    """Join the rows of all spacings, fit the curves, and warn of what is doubtful.

    The `period` of a mean is the name of a season or the number of a month.
    """
    seasons, months = (
        pd.DataFrame(row for row in means if isinstance(row["period"], kind)) for kind in (str, int)
    )
    spacing = _season_table(seasons.rename(columns={"period": "season"}))
    results = SpacingResults(
        spacing,
        _fit_table(spacing),
        months.rename(columns={"period": "month"})[_MONTH_COLUMNS],
        pd.concat(turbines, ignore_index=True),
        pd.DataFrame(errors, columns=["spacing_d", *_BINNING_COLUMNS]),
    )
    _warn_of_doubts(results)
    return results


def _share(part: pd.Series, whole: pd.Series) -> pd.Series:
    return part / whole.where(whole > 0)


def _season_table(rows: pd.DataFrame) -> pd.DataFrame:
    table = rows[["farm", "season", "spacing_d", "turbines"]].assign(
        total_mw=rows["net_mw"],
        per_turbine_mw=rows["net_mw"] / rows["turbines"],
        efficiency=_share(rows["net_mw"], rows["gross_mw"]),
        **{column: rows[column] for column in ("gross_mw", "capacity_mw", "density_mw_km2", "samples")},
        **{column.replace("net", "total"): rows[column] for column in _NET_BANDS},
    )
    order = np.lexsort((pd.factorize(table["season"])[0], pd.factorize(table["farm"])[0]))
    return table.iloc[order].reset_index(drop=True)


def turbine_table(spacing: float, turbines: pd.DataFrame, power: xr.Dataset) -> pd.DataFrame:
    """Each turbine of one layout, with its mean power."""
    table = turbines[["turbine", "farm", "lat", "lon"]].assign(
        gross_mw=power["turbine_gross_mw"].to_numpy(), net_mw=power["turbine_net_mw"].to_numpy()
    )
    table.insert(0, "spacing_d", spacing)
    return table.assign(efficiency=_share(table["net_mw"], table["gross_mw"]))


def binning_error(binned: xr.Dataset, direct: xr.Dataset) -> dict[str, float]:
    """How far the binned net power of all farms lies from the direct one, as a share of its mean."""
    estimate, truth = (power["net_mw"].to_numpy().sum(axis=1) for power in (binned, direct))
    error = 100 * (estimate - truth) / (truth.mean() or np.nan)
    values = (error.size, error.mean(), error.std(ddof=1) / np.sqrt(error.size), np.sqrt(np.mean(error**2)))
    return dict(zip(_BINNING_COLUMNS, values, strict=True))


def _fit_table(table: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for (farm, season), own in table.groupby(["farm", "season"], sort=False):
        spacing, power = own["spacing_d"].to_numpy(), own["total_mw"].to_numpy()
        best = spacing[power.argmax()] if power.any() else np.nan
        row = {"farm": farm, "season": season, "best_swept_d": best}
        if curve := fit_two_regimes(spacing, power):
            # Outside the sweep the fit has nothing to stand on.
            peak, transition = (
                x if spacing.min() <= x <= spacing.max() else np.nan for x in (curve.peak, curve.transition)
            )
            peak = peak if spacing.min() < best < spacing.max() else np.nan
            row |= {
                "peak_d": peak,
                "peak_mw": float(curve(peak)),
                "transition_d": transition,
                "amplitude_mw": curve.amplitude,
                "shape": curve.shape,
                "scale_d": curve.scale,
                "misfit_percent": 100 * np.sqrt(np.mean((curve(spacing) - power) ** 2)) / power.max(),
            }
        rows.append(row)
    columns = "peak_d peak_mw transition_d best_swept_d amplitude_mw shape scale_d misfit_percent"
    return pd.DataFrame(rows, columns=["farm", "season", *columns.split()])


def _warn_of_doubts(results: SpacingResults) -> None:
    spacings = results.spacing["spacing_d"]
    if spacings.nunique() < LEAST_SPACINGS:
        warn(
            "the curve of power against spacing was not fitted: "
            f"that takes {LEAST_SPACINGS} or more spacings."
        )
    if spacings.min() > _FAR_WAKE and results.fit["transition_d"].notna().any():
        warn(
            f"the fitted transition depends on the spacings swept, and these start at {spacings.min():g} D. "
            f"To compare it with published values, start at {_FAR_WAKE:g} D or less."
        )
    if spacings.min() < _FAR_WAKE:
        warn(f"the wake models describe the far wake. Treat spacings under {_FAR_WAKE:g} D with caution.")
    if not (poor := results.fit[results.fit["misfit_percent"] > _POOR_FIT]).empty:
        names = listing(
            f"{farm} ({season})" for farm, season in zip(poor["farm"], poor["season"], strict=True)
        )
        warn(
            f"the fitted curve misses the power of {names} by over {_POOR_FIT:g}%. Trust the points, "
            "not the fit."
        )
    errors = results.binning
    if (errors["mean_error_percent"].abs() > _BINNING_LIMIT + 2 * errors["standard_error_percent"]).any():
        warn(f"binning the wind changes net power by over {_BINNING_LIMIT:g}%. See binning.csv.")
