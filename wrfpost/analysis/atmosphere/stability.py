"""Stability at the surface: the Obukhov length, and classes of it."""

import itertools
import math
import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from wrfpost.core.errors import WrfpostError, suggest
from wrfpost.core.units import GAS_CONSTANT, GRAVITY, HEAT_CAPACITY, VON_KARMAN
from wrfpost.core.variables import VARIABLES

_VAPOUR = 0.61  # how much lighter water vapour makes air, per unit of mixing ratio
_MOST_CLASSES = 20
_NAMED: dict[str, dict[str, tuple[float, float] | None]] = {
    "rosencrans": {"stable": (0, 500), "neutral": None, "unstable": (-500, 0)},
    "gryning": {
        "very stable": (10, 50),
        "stable": (50, 200),
        "near-neutral stable": (200, 500),
        "neutral": None,
        "near-neutral unstable": (-500, -200),
        "unstable": (-200, -100),
        "very unstable": (-100, -50),
    },
}


def inverse_obukhov_length(
    friction_velocity: Any,
    heat_flux: Any,
    moisture_flux: Any,
    temperature: Any,
    mixing_ratio: Any,
    pressure: Any,
) -> Any:
    """The inverse of the Obukhov length, from surface fluxes.

    Parameters
    ----------
    friction_velocity : array_like
        u*, in m/s (WRF's UST).
    heat_flux : array_like
        Upward sensible heat flux H, in W/m² (HFX).
    moisture_flux : array_like
        Upward moisture flux E, in kg/(m² s) (QFX).
    temperature : array_like
        Air temperature near the surface, in K (T2).
    mixing_ratio : array_like
        Water vapour mixing ratio q near the surface, in kg/kg (Q2).
    pressure : array_like
        Surface pressure, in Pa (PSFC).

    Returns
    -------
    array_like
        1/L in 1/m, of the inputs' kind: positive in stable air, zero without fluxes, and NaN
        where u* is zero.

    Notes
    -----
    1/L = −0.4 g w'θv' / (u*³ θv), with w'θv' = H (1 + 0.61 q) / (ρ c_p) + 0.61 θ E / ρ.
    This is Rosencrans et al. (2024) Eq. 5, with WRF's fluxes turned into kinematic ones.

    Examples
    --------
    >>> import wrfpost
    >>> inverse = wrfpost.inverse_obukhov_length(0.3, -20.0, 0.0, 288.0, 0.0, 100_000.0)
    >>> round(1 / float(inverse))  # L in m: stable air
    120
    """
    moist = 1 + _VAPOUR * mixing_ratio
    cubed = friction_velocity * friction_velocity * friction_velocity
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        density = pressure / (GAS_CONSTANT * temperature * moist)
        potential = temperature * (100_000.0 / pressure) ** (GAS_CONSTANT / HEAT_CAPACITY)
        buoyancy = (heat_flux * moist / HEAT_CAPACITY + _VAPOUR * potential * moisture_flux) / density
        inverse = -VON_KARMAN * GRAVITY * buoyancy / (_positive(cubed) * potential * moist)
    return VARIABLES["inverse_obukhov_length"].label(inverse)


def _positive(values: Any) -> Any:
    """The values, with NaN for those that are not above zero."""
    if hasattr(values, "where"):
        return values.where(values > 0)
    return np.where(np.greater(values, 0), values, np.nan)


@dataclass(frozen=True)
class StabilityClasses:
    """Classes of the Obukhov length L, from the most stable to the most unstable.

    `stability_classes` makes them.

    Attributes
    ----------
    names : tuple of str
        The classes, in order.
    limits : tuple
        For each class, its lower and upper limit on L in m, or None for the neutral class, which
        takes all |L| beyond the others. The limit that is nearer to neutral belongs to the class.
    """

    names: tuple[str, ...]
    limits: tuple[tuple[float, float] | None, ...]

    def index(self, inverse_length: Any) -> np.ndarray:
        """Each value's place in `names`, as int8. NaN, and values in no class, give −1."""
        inverse = np.asarray(inverse_length)
        found = np.zeros(inverse.shape, np.int8)
        for number, limits in enumerate(self.limits, start=1):
            found += self._holds(limits, inverse) * np.int8(number)
        found -= 1
        return found

    def label(self, inverse_length: Any) -> np.ndarray:
        """Each value's class by name, as an array of objects. Values in no class give None."""
        return np.array([*self.names, None], dtype=object)[self.index(inverse_length)]

    def describe(self) -> str:
        """The limits in words, for a caption."""
        parts = [
            f"{name} {'beyond these limits' if limits is None else 'from {:g} to {:g} m'.format(*limits)}"
            for name, limits in sorted(zip(self.names, self.limits, strict=True), key=lambda c: c[1] is None)
        ]
        return "Obukhov length: " + ", ".join(parts)

    def _holds(self, limits: tuple[float, float] | None, inverse: np.ndarray) -> np.ndarray:
        if limits is None:
            ends = [end for pair in self.limits if pair for end in pair]
            return (inverse > -_inverse(min(0, *ends))) & (inverse < _inverse(max(0, *ends)))
        near, far = sorted(abs(end) for end in limits)
        size = inverse if limits[1] > 0 else -inverse
        inside = size >= 1 / far
        return inside & (size < 1 / near) if near else inside


def _inverse(length: float) -> float:
    return 1 / abs(length) if length else math.inf


def stability_classes(spec: "str | Mapping[str, Any] | StabilityClasses" = "rosencrans") -> StabilityClasses:
    """Stability classes by name, or from limits on the Obukhov length L.

    Parameters
    ----------
    spec : str or mapping
        "rosencrans": stable for 0 < L ≤ 500 m, unstable for −500 ≤ L < 0 m, and otherwise neutral
        (Rosencrans et al. 2024). "gryning": the seven classes of Gryning et al. (2007), which leave
        −50 ≤ L ≤ 10 m unclassified. Or a mapping from each class's name to its limits in m, as in
        ``{"stable": [0, 200], "unstable": [-200, 0]}``. All |L| beyond the limits makes one more
        class, called "neutral" unless a name is given with the value None.

    Returns
    -------
    StabilityClasses

    Notes
    -----
    Classes are set on 1/L, which stays finite in neutral air. A value on a limit goes to the class that is
    further from neutral.

    Examples
    --------
    >>> import wrfpost
    >>> wrfpost.stability_classes().label([1 / 120, 1 / 900, -1 / 50]).tolist()
    ['stable', 'neutral', 'unstable']
    """
    if isinstance(spec, StabilityClasses):
        return spec
    if isinstance(spec, str):
        if spec.strip().lower() not in _NAMED:
            raise WrfpostError(f"'{spec}' is not a set of stability classes. {suggest(spec, _NAMED)}")
        spec = _NAMED[spec.strip().lower()]
    if not isinstance(spec, Mapping) or not 0 < len(spec) <= _MOST_CLASSES:
        raise WrfpostError(
            f"stability classes are 'rosencrans', 'gryning', or up to {_MOST_CLASSES} names with limits on "
            "the Obukhov length in m, as in {stable: [0, 200], unstable: [-200, 0]}."
        )
    limits = {str(name): _limits(str(name), given) for name, given in spec.items()}
    if None not in limits.values() and "neutral" not in limits:
        limits["neutral"] = None
    _check_together(limits)
    names = sorted(limits, key=lambda name: -2 / sum(limits[name] or [math.inf]))
    return StabilityClasses(tuple(names), tuple(limits[name] for name in names))


def _limits(name: str, given: Any) -> tuple[float, float] | None:
    if name.strip().lower() in ("", "all", "unclassified"):
        raise WrfpostError(f"a stability class cannot be called '{name}'. Choose another name.")
    if given is None:
        return None
    pair: Any = given if isinstance(given, Sequence) and len(given) == 2 else [None]
    if all(isinstance(end, numbers.Real) and math.isfinite(end) for end in pair):
        low, high = sorted(map(float, pair))
        if low < high and low * high >= 0:
            return low, high
    raise WrfpostError(
        f"the stability class '{name}' needs two limits on the Obukhov length in m, on the same side of "
        f"zero, as in [0, 200], but has {str(given)[:40]}. Give the neutral class no limits: it takes "
        "all that lies beyond the others."
    )


def _check_together(limits: Mapping[str, tuple[float, float] | None]) -> None:
    bounded = sorted((pair, name) for name, pair in limits.items() if pair)
    if len(limits) - len(bounded) != 1 or not bounded:
        raise WrfpostError(
            "give limits to every stability class but the neutral one, which takes all that lies beyond "
            "the others, as in {stable: [0, 200], unstable: [-200, 0]}."
        )
    for (first, name), (second, other) in itertools.pairwise(bounded):
        if second[0] < first[1]:
            raise WrfpostError(f"the stability classes '{name}' and '{other}' overlap. Change their limits.")
