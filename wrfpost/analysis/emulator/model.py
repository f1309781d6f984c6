"""An emulator of the normalised wake extent: a quadratic in the free-stream wind, TKE and PBL height."""

import itertools
from typing import Literal, Self

import numpy as np
import pandas as pd
import pydantic

from wrfpost.core.config import Settings, SettingsFile
from wrfpost.core.errors import WrfpostError, listing, suggest

PREDICTORS = ("wind_speed_ms", "tke_m2s2", "pblh_m")
TARGET = "normalized_extent"
TERMS = ("intercept", "WS", "TKE", "PBLH", "WS*TKE", "WS*PBLH", "TKE*PBLH", "WS^2", "TKE^2", "PBLH^2")
OPERATING_SPEEDS = (3.0, 26.0)  # m/s
_GREATEST = (98.0, 98.0, 9000.0)  # of each predictor: more than this is a fill value


def predictor_values(table: pd.DataFrame) -> np.ndarray:
    """The predictors on (row, predictor), with NaN for values that cannot be real."""
    if missing := [name for name in PREDICTORS if name not in table]:
        raise WrfpostError(f"the table has no column {listing(missing)}. It needs {listing(PREDICTORS)}.")
    values = table[list(PREDICTORS)].to_numpy(float, na_value=np.nan)
    return np.where((values >= 0) & (values <= _GREATEST), values, np.nan)


def term_values(predictors: np.ndarray) -> np.ndarray:
    """The value of each of `TERMS` but the intercept, on (row, term)."""
    speed, tke, depth = predictors.T
    return np.column_stack([predictors, speed * tke, speed * depth, tke * depth, predictors**2])


def polynomial(coefficients: np.ndarray, predictors: np.ndarray) -> np.ndarray:
    """The emulator before it is floored at zero, from a coefficient for each of `TERMS`."""
    return coefficients[0] + term_values(predictors) @ coefficients[1:]


class ErrorBand(Settings):
    """The errors, simulated minus predicted, that bound 95% of the frames near one predicted extent."""

    extent: float
    low: float
    high: float


class Emulator(SettingsFile):
    """A model of the normalised wake extent. `fit_emulator` and `load_emulator` give one.

    Attributes
    ----------
    name : str
    description : str
        What it was fitted to.
    coefficients : dict
        By term: "intercept"; "WS" (m/s), "TKE" (m²/s²) and "PBLH" (m); products such as "WS*TKE"; and
        squares such as "WS^2".
    ranges : dict
        The least and greatest value fitted, by column, where they are known.
    errors : tuple
        The 95% range of single frames' errors, at rising predicted extents. It is empty if unknown.
    edge_percent : float or None
        The share of its frames in which the wake reached the edge of the domain, where that is known.

    Notes
    -----
    extent = max(0, Σ coefficient × term), the quadratic of Pryor and Barthelmie (2024).

    Examples
    --------
    >>> import wrfpost
    >>> import pandas as pd
    >>> model = wrfpost.Emulator(coefficients={"intercept": 6.0, "WS": -0.25})
    >>> air = pd.DataFrame({"wind_speed_ms": [8.0], "tke_m2s2": 0.2, "pblh_m": 300.0})
    >>> model.predict(air)["normalized_extent"].tolist()
    [4.0]
    """

    kind: Literal["wrfpost emulator"] = "wrfpost emulator"
    name: str = ""
    description: str = ""
    coefficients: dict[str, float] = pydantic.Field(min_length=1)
    ranges: dict[str, tuple[float, float]] = pydantic.Field(default_factory=dict)
    errors: tuple[ErrorBand, ...] = ()
    edge_percent: float | None = pydantic.Field(default=None, ge=0, le=100)

    @pydantic.model_validator(mode="after")
    def _known_names(self) -> Self:
        for given, known, noun in (
            (self.coefficients, TERMS, "term"),
            (self.ranges, PREDICTORS, "predictor"),
        ):
            for name in given:
                if name not in known:
                    raise WrfpostError(f"unknown {noun} '{name}'. {suggest(name, known)}")
        if any(first.extent > second.extent for first, second in itertools.pairwise(self.errors)):
            raise WrfpostError("'errors' must be in order of rising extent.")
        return self

    @property
    def equation(self) -> str:
        """The model as one line of text."""
        parts = [
            f"{'−' if value < 0 else '+'} {abs(value):.5g} {'' if term == 'intercept' else term}".rstrip()
            for term, value in sorted(self.coefficients.items(), key=lambda item: TERMS.index(item[0]))
        ]
        return "NWE = " + " ".join(parts).removeprefix("+ ").replace("*", "·").replace("^2", "²")

    def predict(self, table: pd.DataFrame) -> pd.DataFrame:
        """Predict from the columns `wind_speed_ms`, `tke_m2s2` and `pblh_m`.

        Returns
        -------
        pandas.DataFrame
            On the table's index: `normalized_extent`, floored at zero; `normalized_extent_low` and
            `normalized_extent_high`, the 95% interval for a single frame, where the model has one; and
            `flags`, which is empty or names each reason for doubt, with semicolons between.
        """
        values = predictor_values(table)
        raw = polynomial(np.array([self.coefficients.get(term, 0.0) for term in TERMS]), values)
        extent = np.maximum(raw, 0)
        found = {TARGET: extent}
        for side in ("low", "high"):
            bands = [[band.extent for band in self.errors], [getattr(band, side) for band in self.errors]]
            error = np.interp(extent, bands[0], bands[1]) if self.errors else np.nan
            found[f"{TARGET}_{side}"] = np.maximum(extent + error, 0)
        flags = np.full(len(table), "", object)
        for flag, raised in (self._doubts(values) | {"floored_at_zero": raw < 0}).items():
            flags[raised] += f";{flag}"
        return pd.DataFrame(found | {"flags": [text[1:] for text in flags]}, index=table.index)

    def _doubts(self, values: np.ndarray) -> dict[str, np.ndarray]:
        doubts = {"missing_input": np.isnan(values).any(axis=1)}
        for name, column in zip(PREDICTORS, values.T, strict=True):
            low, high = self.ranges.get(name, (0, np.inf))
            doubts[f"{name.rpartition('_')[0]}_outside_range"] = (column < low) | (column > high)
        linear, *crossed, square = (
            self.coefficients.get(term, 0.0) for term in ("PBLH", "WS*PBLH", "TKE*PBLH", "PBLH^2")
        )
        slope = linear + values[:, :2] @ crossed
        doubts["pblh_past_turning_point"] = (slope < 0) & (slope + 2 * square * values[:, 2] > 0)
        return doubts


def _published(scheme: str, coefficients: dict[str, float]) -> Emulator:
    return Emulator(
        name=f"pryor2024-{scheme.lower()}",
        description=f"Pryor and Barthelmie (2024), Table 7, for {scheme} with the MYNN 2.5 boundary layer: "
        "a 3675 km² offshore cluster of 15 MW turbines at 4.3 MW/km², with the wind and TKE at 150 m.",
        coefficients=coefficients,
        ranges={"wind_speed_ms": OPERATING_SPEEDS},
    )


_FITCH = {"WS": -0.0031, "TKE": -0.8918, "PBLH": -0.0041, "WS^2": -0.0051, "PBLH^2": 2.0406e-6}
_EWP = {"WS": -0.1153, "TKE": -1.4563, "PBLH": -0.0051, "WS*TKE": 0.1706}
_EWP |= {"WS^2": -0.0051, "TKE^2": -0.8977, "PBLH^2": 2.6977e-6}
PUBLISHED = {
    model.name: model
    for model in (
        _published("Fitch", {"intercept": 6.1434, **_FITCH}),
        _published("EWP", {"intercept": 6.8661, **_EWP}),
    )
}
