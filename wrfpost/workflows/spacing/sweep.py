"""Running the wake model on each layout of a sweep, and the tables that come of it."""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from wrfpost.analysis.engineering import MOST_DIRECT_FRAMES, WakeModel, engineering_power, estimate_seconds
from wrfpost.analysis.pywake import check_array_size
from wrfpost.analysis.spacing import LEAST_SPACINGS, fit_two_regimes
from wrfpost.core.errors import WrfpostError, listing, warn
from wrfpost.layouts.layout import ALL, Layout
from wrfpost.workflows.spacing.wind import HubWind

_CHECK_FRAMES = 200  # run one by one, to measure the error of binning
_LONG_SECONDS = 90
_BINNING_LIMIT = 1.0  # percent
_POOR_FIT = 5.0  # percent of the greatest power
_FAR_WAKE = 3.0  # rotor diameters


@dataclass(frozen=True)
class SpacingResults:
    """The tables of a sweep, as in spacing.csv, fit.csv, monthly.csv, turbine_power.csv and binning.csv."""

    spacing: pd.DataFrame
    fit: pd.DataFrame
    monthly: pd.DataFrame
    turbine_power: pd.DataFrame
    binning: pd.DataFrame


class Sweep:
    """One wind and one wake model, to be run on layouts.

    With `mean_wind`, each season and month is a single frame of its mean wind. With an `rmse`, every
    frame is also run that much slower and faster.
    """

    def __init__(self, wind: HubWind, model: WakeModel, rmse: float | None, mean_wind: bool) -> None:
        self.wind, self.model = wind, model
        self.periods: dict[Hashable, np.ndarray] = dict([*wind.seasons.items(), *wind.months.items()])
        self.samples = {period: frames.size for period, frames in self.periods.items()}
        self.speed, self.direction = wind.speed, wind.direction
        if mean_wind:
            warn("each power is that in a period's mean wind, from one direction. It is not a mean power.")
            self.speed, self.direction = np.array([wind.mean(frames) for frames in self.periods.values()]).T
            self.periods = {period: np.array([n]) for n, period in enumerate(self.periods)}
        self.shifts = np.array([0.0] if rmse is None else [0.0, -rmse, rmse])
        self.binned = self.speed.size > MOST_DIRECT_FRAMES

    def warn_of_cost(self, layouts: Mapping[float, Layout]) -> None:
        """Refuse what cannot be run, and warn of what will take long."""
        counts = {spacing: len(layout.turbines) for spacing, layout in layouts.items()}
        closest = min(counts)
        try:
            check_array_size(counts[closest])
        except WrfpostError as error:
            raise WrfpostError(f"at a spacing of {closest:g} D, {error}") from None
        runs = (
            [self.speed.size * self.shifts.size, _CHECK_FRAMES]
            if self.binned
            else [self.speed.size] * self.shifts.size
        )
        cost = {
            x: sum(estimate_seconds(count, frames, self.model.name) for frames in runs)
            for x, count in counts.items()
        }
        if (total := sum(cost.values())) > _LONG_SECONDS:
            time = f"{total / 3600:.1f} hours" if total > 7200 else f"{total / 60:.0f} minutes"
            warn(
                f"this sweep will take roughly {time}, {cost[closest] / total:.0%} of it for the "
                f"{counts[closest]:,} turbines at {closest:g} D. To shorten it, start --spacings wider, "
                "select fewer farms, or pass --mean-wind."
            )

    def run(self, layouts: Mapping[float, Layout]) -> SpacingResults:
        """Run each layout, given by its spacing in rotor diameters."""
        seasons, months, turbines, errors = [], [], [], []
        for spacing, layout in layouts.items():
            table = layout.turbines
            kinds = [layout.types[number].table for number in table["type"]]
            power_of = partial(
                engineering_power,
                *(table["lat"].to_numpy(), table["lon"].to_numpy(), kinds, table["farm"].tolist()),
                height=self.wind.height,
                model=self.model,
            )
            weights = np.zeros((self.shifts.size, self.speed.size))
            weights[0, self.periods[ALL]] = 1
            power = power_of(
                np.maximum(self.speed + self.shifts[:, None], 0).ravel(),
                np.tile(self.direction, self.shifts.size),
                binned=self.binned,
                weights=weights.ravel(),
            )
            for row in self._means(layout, power):
                period = row.pop("period")
                key, rows = ("season", seasons) if isinstance(period, str) else ("month", months)
                rows.append({"farm": row["farm"], key: period, "spacing_d": spacing, **row})
            turbines.append(_turbine_table(spacing, table, power))
            if self.binned:
                frames = np.random.default_rng(0).choice(self.speed.size, _CHECK_FRAMES, replace=False)
                direct = power_of(self.speed[frames], self.direction[frames], binned=False)
                errors.append({"spacing_d": spacing, **_binning_error(power.isel(time=frames), direct)})
        spacing_table = _season_table(pd.DataFrame(seasons))
        results = SpacingResults(
            spacing_table,
            _fit_table(spacing_table),
            pd.DataFrame(months)[_MONTH_COLUMNS],
            pd.concat(turbines, ignore_index=True),
            pd.DataFrame(errors, columns=["spacing_d", *_BINNING_COLUMNS]),
        )
        _warn_of_doubts(results)
        return results

    def _means(self, layout: Layout, power: xr.Dataset) -> Iterator[dict[str, object]]:
        """Each farm's mean power in each period, with its range over the shifts of the wind."""
        farms = layout.summary.to_dict("records")
        series = {}
        for name in ("net", "gross"):
            values = power[f"{name}_mw"].to_numpy().reshape(self.shifts.size, self.speed.size, -1)
            series[name] = np.concatenate([values, values.sum(axis=2, keepdims=True)], axis=2)
        for period, frames in self.periods.items():
            means = {name: values[:, frames].mean(axis=1) for name, values in series.items()}
            for n, farm in enumerate(farms):
                row = {key: farm[key] for key in ("farm", "turbines", "capacity_mw", "density_mw_km2")}
                for name, mean in means.items():
                    band = mean[:, n] if self.shifts.size > 1 else np.array([np.nan])
                    row |= {
                        f"{name}_mw": mean[0, n],
                        f"{name}_low_mw": band.min(),
                        f"{name}_high_mw": band.max(),
                    }
                yield {"period": period, "samples": self.samples[period], **row}


_MONTH_COLUMNS = ["farm", "month", "spacing_d", "samples"] + [
    f"{name}{side}_mw" for name in ("gross", "net") for side in ("", "_low", "_high")
]
_BINNING_COLUMNS = ["samples", "mean_error_percent", "standard_error_percent", "frame_rmse_percent"]


def _share(part: pd.Series, whole: pd.Series) -> pd.Series:
    return part / whole.where(whole > 0)


def _season_table(rows: pd.DataFrame) -> pd.DataFrame:
    table = rows[["farm", "season", "spacing_d", "turbines"]].assign(
        total_mw=rows["net_mw"],
        per_turbine_mw=rows["net_mw"] / rows["turbines"],
        efficiency=_share(rows["net_mw"], rows["gross_mw"]),
        **{column: rows[column] for column in ("gross_mw", "capacity_mw", "density_mw_km2", "samples")},
    )
    order = np.lexsort((pd.factorize(table["season"])[0], pd.factorize(table["farm"])[0]))
    return table.iloc[order].reset_index(drop=True)


def _turbine_table(spacing: float, turbines: pd.DataFrame, power: xr.Dataset) -> pd.DataFrame:
    table = turbines[["turbine", "farm", "lat", "lon"]].assign(
        gross_mw=power["turbine_gross_mw"].to_numpy(), net_mw=power["turbine_net_mw"].to_numpy()
    )
    table.insert(0, "spacing_d", spacing)
    return table.assign(efficiency=_share(table["net_mw"], table["gross_mw"]))


def _binning_error(binned: xr.Dataset, direct: xr.Dataset) -> dict[str, float]:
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
