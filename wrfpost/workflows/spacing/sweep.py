"""Running the wake model on each layout of a sweep."""

from collections.abc import Hashable, Iterator, Mapping
from functools import partial

import numpy as np
import xarray as xr

from wrfpost.analysis.engineering.power import (
    MOST_DIRECT_FRAMES,
    WakeModel,
    engineering_power,
    estimate_seconds,
)
from wrfpost.analysis.engineering.pywake import check_array_size
from wrfpost.core.errors import WrfpostError, warn
from wrfpost.core.names import ALL
from wrfpost.layouts.layout import Layout
from wrfpost.workflows.spacing.tables import SpacingResults, binning_error, gather_results, turbine_table
from wrfpost.workflows.spacing.wind import HubWind

_CHECK_FRAMES = 200  # run one by one, to measure the error of binning
_LONG_SECONDS = 90
_TURNS = np.linspace(-1, 1, 10)  # in RMSEs of direction, as Ma et al. take them


class Sweep:
    """One wind and one wake model, to be run on layouts.

    With `mean_wind`, each season and month is a single frame of its mean wind. With an `rmse`, every
    frame is also run that much slower and faster. With a `direction_rmse` for each calendar month, it is
    also run turned by ten angles within that.
    """

    def __init__(
        self,
        wind: HubWind,
        model: WakeModel,
        rmse: float | None,
        mean_wind: bool,
        direction_rmse: np.ndarray | None = None,
    ) -> None:
        self.wind, self.model = wind, model
        self.periods: dict[Hashable, np.ndarray] = dict([*wind.seasons.items(), *wind.months.items()])
        self.samples = {period: frames.size for period, frames in self.periods.items()}
        self.speed, self.direction = wind.speed, wind.direction
        month = wind.times.astype("datetime64[M]").astype(int) % 12
        self.largest_turn = np.zeros(month.size) if direction_rmse is None else direction_rmse[month]
        if mean_wind:
            warn("each power is that in a period's mean wind, from one direction. It is not a mean power.")
            self.speed, self.direction = np.array([wind.mean(frames) for frames in self.periods.values()]).T
            self.largest_turn = np.array(
                [self.largest_turn[frames].mean() for frames in self.periods.values()]
            )
            self.periods = {period: np.array([n]) for n, period in enumerate(self.periods)}
        # Each variant of the wind has a shift and a turn. The first is the wind as it was given.
        shifts = [] if rmse is None else [-rmse, rmse]
        turns = [] if direction_rmse is None else list(_TURNS)
        self.shifts = np.array([0.0, *shifts, *np.zeros(len(turns))])
        self.turns = np.array([0.0, *np.zeros(len(shifts)), *turns])
        self.shifted = list(range(1 + len(shifts))) if shifts else []
        self.turned = [0, *np.flatnonzero(self.turns)] if turns else []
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
        means: list[dict[str, object]] = []
        turbines, errors = [], []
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
                (self.direction + self.turns[:, None] * self.largest_turn).ravel(),
                binned=self.binned,
                weights=weights.ravel(),
            )
            means += [row | {"spacing_d": spacing} for row in self._means(layout, power)]
            turbines.append(turbine_table(spacing, table, power))
            if self.binned:
                frames = np.random.default_rng(0).choice(self.speed.size, _CHECK_FRAMES, replace=False)
                direct = power_of(self.speed[frames], self.direction[frames], binned=False)
                errors.append({"spacing_d": spacing, **binning_error(power.isel(time=frames), direct)})
        return gather_results(means, turbines, errors)

    def _means(self, layout: Layout, power: xr.Dataset) -> Iterator[dict[str, object]]:
        """Each farm's mean power in each period, with its bands from the shifts and the turns of the wind."""
        farms = layout.summary.to_dict("records")
        series = {}
        for name in ("net", "gross"):
            values = power[f"{name}_mw"].to_numpy().reshape(self.shifts.size, self.speed.size, -1)
            series[name] = np.concatenate([values, values.sum(axis=2, keepdims=True)], axis=2)
        # Ma et al. take the least and the greatest power over the turns at each time, before any mean.
        turned = series["net"][self.turned] if self.turned else series["net"][:1] * np.nan
        bounds = {"net_direction_low_mw": turned.min(axis=0), "net_direction_high_mw": turned.max(axis=0)}
        for period, frames in self.periods.items():
            means = {name: values[:, frames].mean(axis=1) for name, values in series.items()}
            mean_bounds = {name: values[frames].mean(axis=0) for name, values in bounds.items()}
            for n, farm in enumerate(farms):
                row = {key: farm[key] for key in ("farm", "turbines", "capacity_mw", "density_mw_km2")}
                for name, mean in means.items():
                    band = mean[self.shifted, n] if self.shifted else np.array([np.nan])
                    row |= {
                        f"{name}_mw": mean[0, n],
                        f"{name}_low_mw": band.min(),
                        f"{name}_high_mw": band.max(),
                    }
                row |= {name: mean[n] for name, mean in mean_bounds.items()}
                yield {"period": period, "samples": self.samples[period], **row}
