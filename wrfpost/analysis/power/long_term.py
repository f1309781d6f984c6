"""A short simulation's power, reweighted to the winds of a long period."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from wrfpost.core.errors import WrfpostError, warn
from wrfpost.core.wind import direction_sector, speed_bin_centre

_TOLERATED_PERCENT = 5.0  # of the climate, without frames
_NOTABLE_PERCENT = 0.5
_FASTEST = 100.0  # m/s: more than this is a fill value
_BIN = ["speed_ms", "direction_deg"]


@dataclass(frozen=True)
class LongTerm:
    """The result of `long_term_power`.

    Attributes
    ----------
    means : pandas.DataFrame
        A row for each column of power. `simulated` is its mean over the frames, and `covered` over the
        part of the climate that has frames. `long_term` is its mean over the whole climate, where a bin
        without frames takes the mean of the frames at its speed; it is NaN if over 5% of the climate
        lies at speeds that were never simulated.
    bins : pandas.DataFrame
        A row for each bin: `speed_ms` and `direction_deg` at its centre, `samples` (simulated frames),
        `simulated_percent` and `climate_percent`.
    uncovered_percent : float
        The share of the climate in bins without a frame.
    uncovered_speed_percent : float
        The share of the climate at speeds without a frame from any direction.
    """

    means: pd.DataFrame
    bins: pd.DataFrame
    uncovered_percent: float
    uncovered_speed_percent: float


def _binned(speed: ArrayLike, direction: ArrayLike, speed_step: float, sectors: int) -> pd.DataFrame:
    """The centre of each wind's bin. Winds that are missing or impossible have no row."""
    speeds, directions = np.asarray(speed, float), np.asarray(direction, float)
    if speeds.ndim != 1 or speeds.shape != directions.shape:
        raise WrfpostError("reweighting needs one series of speeds, and one of directions at the same times.")
    valid = (speeds >= 0) & (speeds <= _FASTEST) & (np.abs(directions) <= 360)
    centres = speed_bin_centre(speeds[valid], speed_step)
    bins = {"speed_ms": centres, "direction_deg": direction_sector(directions[valid], sectors)}
    return pd.DataFrame(bins, index=np.flatnonzero(valid))


def _weighted_mean(power: pd.DataFrame, weights: pd.Series) -> pd.Series:
    """Over the bins that have power."""
    total = power.notna().mul(weights, axis=0).sum()
    return power.mul(weights, axis=0).sum() / total.where(total > 0)


def _means_by(power: pd.DataFrame, weights: pd.Series, keys: list[pd.Series]) -> pd.DataFrame:
    return power.mul(weights, axis=0).groupby(keys).sum().div(weights.groupby(keys).sum(), axis=0)


def long_term_power(
    power: pd.DataFrame,
    speed: ArrayLike,
    direction: ArrayLike,
    climate_speed: ArrayLike,
    climate_direction: ArrayLike,
    *,
    speed_step: float = 1.0,
    sectors: int = 12,
    operating: tuple[float, float] = (0.0, np.inf),
    durations: ArrayLike | None = None,
) -> LongTerm:
    """Weigh simulated power by how often its wind occurs in a long series.

    Parameters
    ----------
    power : pandas.DataFrame
        A row for each simulated frame, and any columns of power. Frames with a gap are left out.
    speed, direction : array_like
        The free-stream wind of each frame, in m/s and degrees.
    climate_speed, climate_direction : array_like
        The long series, at the same place and height, and evenly spaced in time.
    speed_step : float
        The width of a speed bin, in m/s.
    sectors : int
        The number of direction bins. The first is centred on north.
    operating : (float, float)
        The cut-in and cut-out speeds. A bin wholly outside them needs no frames, as its power is zero.
    durations : array_like, optional
        The time that each frame stands for, if they differ.

    Returns
    -------
    LongTerm

    Notes
    -----
    P = Σ f_b P_b, where f_b is the bin's share of the long series and P_b its mean simulated power.
    Take losses from the reweighted means. The stability within a bin is assumed to be as simulated.
    This is the weighted mean of Pryor and Barthelmie (2024), Eq. 2, with bins in place of flow cases.

    Examples
    --------
    >>> import wrfpost
    >>> import pandas as pd
    >>> power = pd.DataFrame({"net_mw": [20.0, 100.0]})
    >>> found = wrfpost.long_term_power(power, [6, 12], [270, 270], [6, 6, 6, 12], [270] * 4)
    >>> found.means.loc["net_mw", ["simulated", "long_term"]].tolist()
    [60.0, 40.0]
    """
    if not (speed_step > 0 and sectors >= 1) or len(power) != np.size(speed):
        raise WrfpostError(
            "reweighting needs a wind for each frame, a speed_step above 0, and a sector or more."
        )
    complete = np.where(power.notna().all(axis=1), np.asarray(speed, float), np.nan)
    simulated = _binned(complete, direction, speed_step, sectors)
    climate = _binned(climate_speed, climate_direction, speed_step, sectors)
    for name, kept, given in (("simulation", simulated, speed), ("long series", climate, climate_speed)):
        if kept.empty:
            raise WrfpostError(
                f"the {name} has no time with both a wind speed and a direction. Check its columns."
            )
        if len(kept) < np.size(given):
            warn(
                f"Long term: {np.size(given) - len(kept):,} times of the {name} lack a value, and are left "
                "out."
            )
    power = power.iloc[simulated.index].set_axis(simulated.index).astype(float)
    counts = {"samples": simulated.value_counts(), "climate": climate.value_counts()}
    bins = pd.DataFrame(counts).fillna(0).astype(int).sort_index()
    time = pd.Series(
        1.0 if durations is None else np.asarray(durations, float)[simulated.index], simulated.index
    )
    keys = [simulated[key] for key in _BIN]
    bins["simulated_percent"] = 100 * time.groupby(keys).sum().reindex(bins.index, fill_value=0) / time.sum()
    bins["climate_percent"] = share = 100 * bins.pop("climate") / len(climate)

    by_bin = _means_by(power, time, keys).reindex(bins.index)
    centres = bins.index.get_level_values("speed_ms")
    is_idle = (centres + speed_step / 2 <= operating[0] + 1e-9) | (
        centres - speed_step / 2 >= operating[1] - 1e-9
    )
    by_speed = _means_by(power, time, [simulated["speed_ms"]]).reindex(centres)
    by_bin.loc[is_idle & by_speed.isna().all(axis=1).to_numpy()] = 0.0
    filled = by_bin.where(by_bin.notna(), by_speed.to_numpy())
    uncovered, unfilled = (float(share[table.isna().any(axis=1)].sum()) for table in (by_bin, filled))
    _warn_of_gaps(uncovered, unfilled)
    means = {
        "simulated": _weighted_mean(power, time),
        "covered": _weighted_mean(by_bin, share),
        "long_term": _weighted_mean(filled, share) if unfilled <= _TOLERATED_PERCENT else np.nan,
    }
    return LongTerm(pd.DataFrame(means), bins.reset_index(), uncovered, unfilled)


def _warn_of_gaps(uncovered: float, unfilled: float) -> None:
    if unfilled > _TOLERATED_PERCENT:
        warn(
            f"Long term: no simulated frame covers {uncovered:.0f}% of the climate, and {unfilled:.0f}% lies "
            "at speeds that were never simulated, so there is no long-term mean. Simulate more kinds of "
            "weather."
        )
        return
    if unfilled >= _NOTABLE_PERCENT:
        warn(
            f"Long term: {unfilled:.1f}% of the climate lies at speeds that were never simulated, and is "
            "taken to give the mean power of the rest. The AEP may be off by as large a share."
        )
    if uncovered > _TOLERATED_PERCENT:
        warn(
            f"Long term: no simulated frame covers {uncovered:.0f}% of the climate. Those winds take the "
            "power simulated at the same speed from other directions, where the wakes may differ."
        )
