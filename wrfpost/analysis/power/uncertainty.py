"""Sampling intervals on statistics of autocorrelated series, by the circular block bootstrap."""

import itertools
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from wrfpost.analysis.weights import case_shares
from wrfpost.core.errors import WrfpostError, listing

ENOUGH_SAMPLES = 20  # independent ones, for an interval to have about its stated coverage
_LEAST_MEMORY = pd.Timedelta(hours=3)  # weather lasts longer than this, even if a short series hides it
_FEWEST_VALUES = 10  # to estimate an autocorrelation from
_MOST_CELLS = 4096  # longer series are first summed over short runs of rows
_STRETCH_DAYS = 60  # blocks stay within stretches this long, so that resamples keep the seasons
_FEWEST_STRETCH_CELLS = 32

Statistic = Callable[[pd.DataFrame], pd.DataFrame | pd.Series]


@dataclass(frozen=True)
class _Case:
    """One series, as sums and counts on (cell, column). A cell is a run of consecutive rows."""

    weight: float
    sums: np.ndarray
    counts: np.ndarray
    stretches: list[slice]
    least_memory: float  # in cells

    @property
    def mean(self) -> np.ndarray:
        return _ratio(self.sums.sum(axis=0), self.counts.sum(axis=0))

    def shift_without_each_cell(self) -> np.ndarray:
        """How the weighted means change when each cell in turn is left out."""
        without = _ratio(self.sums.sum(axis=0) - self.sums, self.counts.sum(axis=0) - self.counts)
        return self.weight * (without - self.mean)


def _ratio(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    return top / np.where(bottom > 0, bottom, np.nan)


def _summed(table: pd.DataFrame, weight: float) -> _Case:
    if not table.index.is_monotonic_increasing:
        table = table.sort_index()
    starts = np.arange(0, len(table), -(-len(table) // _MOST_CELLS))
    sums, counts = np.empty((2, len(starts), table.shape[1]))
    for place, (_, column) in enumerate(table.items()):
        values = column.to_numpy(float, na_value=np.nan)
        known = np.isfinite(values)
        sums[:, place] = np.add.reduceat(np.where(known, values, 0), starts)
        counts[:, place] = np.add.reduceat(known, starts, dtype=float)
    span = pd.Timedelta(0)
    if isinstance(table.index, pd.DatetimeIndex) and len(table) > 1:
        span = len(table) * table.index.diff().median()
    stretches = max(1, min(span.days // _STRETCH_DAYS, len(starts) // _FEWEST_STRETCH_CELLS))
    edges = np.linspace(0, len(starts), stretches + 1).astype(int)
    memory = _LEAST_MEMORY / span * len(starts) if span else 0.0
    return _Case(weight, sums, counts, [slice(*pair) for pair in itertools.pairwise(edges)], memory)


def _cases(series: pd.DataFrame | Mapping[str, pd.DataFrame], weights: Mapping[str, float] | None) -> tuple:
    tables = {"all": series} if isinstance(series, pd.DataFrame) else series
    if not tables or any(table.empty for table in tables.values()):
        raise WrfpostError("a series to resample has no rows. Leave it out.")
    if weights is None or isinstance(series, pd.DataFrame):
        weights = {name: len(table) for name, table in tables.items()}
    if unweighted := [name for name in tables if not 0 <= weights.get(name, -1) < np.inf]:
        raise WrfpostError(f"the case {listing(unweighted)} needs a weight of zero or more.")
    weightless = not any(weights[name] for name in tables)
    columns = next(iter(tables.values())).columns
    if weightless or any(set(table.columns) != set(columns) for table in tables.values()):
        raise WrfpostError("the cases to resample need the same columns, and weights that are not all zero.")
    aligned = {name: t if t.columns.equals(columns) else t[columns] for name, t in tables.items()}
    shares = case_shares({name: weights[name] for name in tables})
    return columns, [_summed(table, shares[name]) for name, table in aligned.items() if shares[name]]


def _correlation_time(values: np.ndarray) -> float:
    """The steps that make one independent sample, τ = 1 + 2 Σ ρₖ, between 1 and the series' length.

    It is the greater of two estimates: the sum up to the first pair of lags that is not positive,
    and (1 + ρ₁)/(1 − ρ₁) with ρ₁ corrected for the bias of a short series.
    """
    size = len(values)
    if size < _FEWEST_VALUES or np.ptp(values) == 0:
        return float(size)
    spectrum = np.fft.rfft(values - values.mean(), 2 * size)
    covariance = np.fft.irfft(np.abs(spectrum) ** 2)[: size // 2 * 2]
    correlation = covariance / covariance[0]
    pairs = np.minimum.accumulate(correlation.reshape(-1, 2).sum(axis=1))
    first = min(correlation[1] + (1 + 4 * correlation[1]) / size, 1 - 1e-9)
    return float(np.clip(max(2 * pairs[pairs > 0].sum() - 1, (1 + first) / (1 - first)), 1, size))


def _memory(influence: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each statistic, its correlation time in cells, and the variance that the stretch gives it.

    A cell without influence holds no value of that statistic, as between the rows of an hourly ratio.
    """
    times, variances = np.ones(influence.shape[1]), np.zeros(influence.shape[1])
    for place, column in enumerate(influence.T):
        values = column[np.isfinite(column) & (column != 0)]
        if values.size:
            time = _correlation_time(values)
            times[place] = time * column.size / values.size
            variances[place] = time * values.var() * values.size
    return times, variances


def _block_length(time: float, cells: int) -> int:
    """The length that suits a first-order autoregression best, but at least 2τ and at most a quarter."""
    best = ((time - 1 / time) / 2) ** (2 / 3) * (1.5 * cells) ** (1 / 3)
    return int(np.clip(np.ceil(max(best, 2 * time)), 1, max(cells // 4, 1)))


def _seen_share(times: np.ndarray, block: int, cells: int) -> np.ndarray:
    """The share of the true variance that blocks of this length keep, in a first-order autoregression."""
    correlation = (times - 1) / (times + 1)

    def kept(length: int) -> np.ndarray:
        return 1 - (times - 1 / times) / 2 * (1 - correlation**length) / length

    return np.maximum(kept(block) / kept(cells) - block / cells, 0.05)


def _draw(cells: int, block: int, resamples: int, random: np.random.Generator) -> np.ndarray:
    """How many times each resample takes each cell. Blocks wrap around, and the last is cut to fit."""
    starts = random.integers(cells, size=(resamples, -(-cells // block), 1))
    taken = (starts + np.arange(block)).reshape(resamples, -1)[:, :cells] % cells
    taken += cells * np.arange(resamples)[:, None]
    return np.bincount(taken.ravel(), minlength=resamples * cells).reshape(resamples, cells).astype(float)


def _resample(
    case: _Case, influence: np.ndarray, resamples: int, random: np.random.Generator
) -> tuple[np.ndarray, list[np.ndarray]]:
    """The case's resampled means, and for each stretch what `_pooled` needs to know."""
    sums, counts = np.zeros((2, resamples, case.sums.shape[1]))
    stretches, shifts = [], case.shift_without_each_cell()
    for stretch in case.stretches:
        cells = stretch.stop - stretch.start
        times, variance = _memory(influence[stretch])
        # A ratio can seem to forget faster than the weather that drives it, which the columns show.
        times = np.maximum(times, np.median(_memory(shifts[stretch])[0]))
        block = _block_length(float(np.quantile(times, 0.75)), cells)
        taken = _draw(cells, block, resamples, random)
        sums += taken @ case.sums[stretch]
        counts += taken @ case.counts[stretch]
        samples = (cells / np.maximum(times, case.least_memory)).clip(1)
        freedom = np.minimum(1.5 * (cells / block - 1), samples / 2).clip(1)
        stretches.append(np.array([variance, samples, _seen_share(times, block, cells), freedom]))
    return _ratio(sums, counts), stretches


def _pooled(stretches: list[np.ndarray], level: float) -> tuple[np.ndarray, np.ndarray]:
    """The effective sample size, and the factor that widens the interval, by Satterthwaite's rule."""
    variance, samples, seen, freedom = np.array(stretches).transpose(1, 0, 2)
    share = _ratio(variance, variance.sum(axis=0))
    tail = (1 + level) / 2
    student = special.stdtrit(1 / (share**2 / freedom).sum(axis=0), tail) / special.ndtri(tail)
    return 1 / (share**2 / samples).sum(axis=0), student / np.sqrt((share * seen).sum(axis=0))


def block_bootstrap(
    series: pd.DataFrame | Mapping[str, pd.DataFrame],
    statistic: Statistic | None = None,
    *,
    weights: Mapping[str, float] | None = None,
    level: float = 0.95,
    resamples: int = 1000,
    seed: int = 0,
    min_samples: float = ENOUGH_SAMPLES,
) -> pd.DataFrame:
    """Sampling intervals on any functions of the means of autocorrelated series.

    Parameters
    ----------
    series : pandas.DataFrame or mapping of them
        A row for each time, indexed by time, and a column for each quantity. NaN is left out of that
        column's mean, and the times may have gaps. A mapping gives one such table for each case.
    statistic : callable, optional
        Takes a table whose rows are sets of means, and gives a column for each statistic, as in
        ``lambda means: 100 * (1 - means["net"] / means["gross"])``. Each row's result must depend on
        that row alone. By default, the means themselves.
    weights : mapping, optional
        Each case's weight, applied to its means before the statistic. By default, its number of rows.
    level : float
        The share of intervals that should hold the true value.
    resamples : int
        How many resamples to draw. All columns share the same blocks.
    seed : int
        The same seed and input give the same intervals.
    min_samples : float
        With fewer effective samples than this, a series cannot tell its own uncertainty. Intervals
        that a lower number lets through are too narrow.

    Returns
    -------
    pandas.DataFrame
        A row for each statistic, with `estimate`, `low`, `high` and `effective_samples`. `low` and
        `high` are NaN with too few effective samples, and for a statistic that never varies.

    Notes
    -----
    The interval covers sampling only, not the model's error or the choice of cases and weights.
    Blocks are drawn within each case, and within stretches of about 60 days of a long one. Their length
    follows from the autocorrelation of the statistics. The percentile interval is widened for the
    correlation that is cut at the blocks' ends, and by Student's t for their small number. The effective
    sample size is n / τ, with τ = 1 + 2 Σ ρₖ. For a first-order autoregression that is Eq. 5 of Foody et al.
    (2024).

    Examples
    --------
    >>> import wrfpost
    >>> import numpy as np, pandas as pd
    >>> noise = np.random.default_rng(1).normal(size=2000)
    >>> power = pd.DataFrame({"gross": 100.0, "net": 80 + 10 * noise})
    >>> loss = wrfpost.block_bootstrap(power, lambda means: 100 * (1 - means["net"] / means["gross"]))
    >>> bool(19 < loss["low"].item() < 20 < loss["high"].item() < 21)
    True
    """
    if not 0 < level < 1 or resamples < 100:
        raise WrfpostError(
            "an interval needs a level between 0 and 1, such as 0.95, and 100 resamples or more."
        )
    columns, cases = _cases(series, weights)

    def evaluate(means: np.ndarray) -> tuple[np.ndarray, pd.Index]:
        table = pd.DataFrame(means, columns=columns)
        found = pd.DataFrame(statistic(table) if statistic else table)
        values = found.to_numpy(float, na_value=np.nan)
        return np.where(np.isfinite(values), values, np.nan), found.columns

    centre = np.sum([case.weight * case.mean for case in cases], axis=0)
    (estimate,), names = evaluate(centre[None])
    random = np.random.default_rng(seed)
    resampled, stretches = np.zeros((resamples, len(columns))), []
    for case in cases:
        influence = evaluate(centre + case.shift_without_each_cell())[0] - estimate
        rounding = np.abs(influence) <= 1e-12 * np.abs(estimate)
        means, found = _resample(case, np.where(rounding, 0, influence), resamples, random)
        resampled += case.weight * means
        stretches += found
    samples, widening = _pooled(stretches, level)
    draws, _ = evaluate(resampled)
    sound = (samples >= min_samples) & (np.isfinite(draws).mean(axis=0) >= 0.99)
    ends = pd.DataFrame(draws).quantile([(1 - level) / 2, (1 + level) / 2]).to_numpy()
    low, high = np.where(sound, estimate + widening * (ends - estimate), np.nan)
    return pd.DataFrame({"estimate": estimate, "low": low, "high": high, "effective_samples": samples}, names)
