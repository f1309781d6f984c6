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
                np.tile(self.direction, self.shifts.size),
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
