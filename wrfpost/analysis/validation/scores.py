"""Scores of modelled against observed wind. Each takes paired samples without gaps."""

import numpy as np

from wrfpost.core.wind import direction_difference, speed_bin

SPEED_BIN = 0.2  # m/s
DIRECTION_BIN = 10.0  # degrees, centred on north
SCORES = (
    "bias", "mae", "rmse", "crmse", "r", "r2", "emd", "pss",
    "relative_error_percent", "observed_mean", "model_mean", "observed_std", "model_std",
)  # fmt: skip
_FEWEST_FOR_CORRELATION = 3  # two points always lie on a line
_TINY = 1e-9


def _rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(values * values)))


def _correlation(first: np.ndarray, second: np.ndarray) -> float:
    """The cosine between two series of anomalies, or NaN if one of them does not vary."""
    sizes = _rms(first), _rms(second)
    if first.size < _FEWEST_FOR_CORRELATION or min(sizes) < _TINY:
        return np.nan
    return float(np.clip(np.mean(first * second) / (sizes[0] * sizes[1]), -1, 1))


def pearson_correlation(first: np.ndarray, second: np.ndarray) -> float:
    """Pearson's r; NaN for fewer than three pairs or a constant series."""
    return _correlation(first - first.mean(), second - second.mean())


def circular_mean(direction: np.ndarray) -> float:
    """The direction of the mean unit vector, in degrees from 0 up to 360; NaN if the vectors cancel."""
    angle = np.radians(direction)
    sine, cosine = np.sin(angle).mean(), np.cos(angle).mean()
    return (
        float((np.degrees(np.arctan2(sine, cosine)) + 360) % 360)
        if np.hypot(sine, cosine) > _TINY
        else np.nan
    )


def circular_earth_movers_distance(first: np.ndarray, second: np.ndarray) -> float:
    """The least mean turn, in degrees, that makes one sample of directions into another of equal size.

    With F and G the distribution functions, it is the least over c of ∫ |F − G − c| dθ, which the
    median of F − G attains (Rabin et al. 2011).
    """
    count = first.size
    merged = np.concatenate([np.sort(first % 360), np.sort(second % 360)])
    order = np.argsort(merged, kind="stable")
    lead = np.cumsum(np.where(order < count, 1, -1))  # F − G, in samples
    width = np.diff(merged[order], append=merged[order[0]] + 360)
    median = lead.min() + np.searchsorted(np.cumsum(np.bincount(lead - lead.min(), width)), 180)
    return float(np.abs(lead - median) @ width / count)


def perkins_skill_score(first: np.ndarray, second: np.ndarray, width: float) -> float:
    """The overlap of two histograms of values from zero up: the sum of the lesser share in each bin.

    The score is that of Perkins et al. (2007).
    """
    bins = [speed_bin(values, width).astype(np.int64) for values in (first, second)]
    size = max(int(numbers.max()) for numbers in bins) + 1
    return float(np.minimum(*(np.bincount(numbers, minlength=size) / numbers.size for numbers in bins)).sum())


def _of_errors(error: np.ndarray, centred: np.ndarray, observed_anomaly: np.ndarray) -> dict[str, float]:
    spread = _rms(observed_anomaly)
    return {
        "mae": float(np.abs(error).mean()),
        "rmse": _rms(error),
        "crmse": _rms(centred) if error.size > 1 else np.nan,
        "r2": 1 - (_rms(error) / spread) ** 2 if spread > _TINY else np.nan,
    }


def speed_scores(observed: np.ndarray, model: np.ndarray) -> dict[str, float]:
    """Scores of speed, in m/s where they have a unit. Errors are model minus observed.

    `crmse` is the RMSE after the bias is removed, `r2` is 1 − SSE/SST, `emd` is the earth mover's
    distance between the two distributions, and `relative_error_percent` is 100 |bias| / observed mean
    (Sheridan et al., Eq. 4).
    """
    error, mean = model - observed, float(observed.mean())
    bias = float(error.mean())
    return _of_errors(error, error - bias, observed - mean) | {
        "bias": bias,
        "r": pearson_correlation(observed, model),
        "emd": float(np.abs(np.sort(model) - np.sort(observed)).mean()),
        "pss": perkins_skill_score(observed, model, SPEED_BIN),
        "relative_error_percent": 100 * abs(bias) / mean if mean else np.nan,
        "observed_mean": mean,
        "model_mean": float(model.mean()),
        "observed_std": float(observed.std()),
        "model_std": float(model.std()),
    }


def direction_scores(observed: np.ndarray, model: np.ndarray) -> dict[str, float]:
    """Scores of direction, in degrees, on errors wrapped to ±180°. A positive error is clockwise.

    `bias` is the circular mean of the errors, and `crmse` the root mean square of the errors less the
    bias, wrapped again. `r` is the circular correlation of Jammalamadaka and SenGupta (2001): that of
    the sines of the departures from each circular mean. `r2` takes SST from the wrapped departures.
    """
    error = direction_difference(model, observed)
    bias = direction_difference(circular_mean(error), 0)
    means = circular_mean(observed), circular_mean(model)
    anomalies = direction_difference(observed, means[0]), direction_difference(model, means[1])
    from_edge = [(direction + DIRECTION_BIN / 2) % 360 for direction in (observed, model)]
    return _of_errors(error, direction_difference(error, bias), anomalies[0]) | {
        "bias": bias,
        "r": _correlation(np.sin(np.radians(anomalies[0])), np.sin(np.radians(anomalies[1]))),
        "emd": circular_earth_movers_distance(observed, model),
        "pss": perkins_skill_score(from_edge[0], from_edge[1], DIRECTION_BIN),
        "observed_mean": means[0],
        "model_mean": means[1],
    }
