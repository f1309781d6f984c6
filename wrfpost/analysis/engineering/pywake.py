"""The one place that calls PyWake: waked speeds at turbines and on a map, in bounded memory."""

import importlib.util
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from wrfpost.core.errors import WrfpostError, suggest
from wrfpost.core.names import MODEL_LABELS
from wrfpost.core.turbine import Turbine

MAX_WAKE_TURBINES = 12_000  # PyWake keeps several numbers for every pair, so one flow then takes 3 GB

_BYTES_PER_CALL = 1.2e9
_GEOMETRY_ARRAYS = 3  # kept for each pair and direction, beside a deficit for each speed
_MAP_PAIRS_PER_CALL = 2_000_000


def require_pywake() -> None:
    """Say how to install PyWake, if it is missing."""
    if importlib.util.find_spec("py_wake") is None:
        raise WrfpostError(
            "the engineering wake models need PyWake, which is not installed. "
            "Install it with: pip install 'wrfpost[pywake]'"
        )


@dataclass(frozen=True)
class WakeModel:
    """One of PyWake's published set-ups.

    Attributes
    ----------
    name
        `bastankhah`: Bastankhah and Porté-Agel (2014), summed linearly. `turbopark`: Ørsted's TurbOPark.
    turbulence_intensity
        Of the free stream. Only TurbOPark's wakes depend on it.
    wake_expansion
        Bastankhah's k: the growth of the wake's width with distance. The default is PyWake's.
    shear_exponent
        Of the power law that carries the free stream to each hub.
    """

    name: str = "bastankhah"
    turbulence_intensity: float = 0.1
    wake_expansion: float = 0.0324555
    shear_exponent: float = 0.14

    def __post_init__(self) -> None:
        if self.name not in MODEL_LABELS:
            raise WrfpostError(f"'{self.name}' is not a wake model. {suggest(self.name, MODEL_LABELS)}")
        for key in ("turbulence_intensity", "wake_expansion"):
            if not 0 < getattr(self, key) < 1:
                raise WrfpostError(
                    f"a {key.replace('_', ' ')} of {getattr(self, key):g} is not possible. "
                    f"Give a fraction, such as {getattr(WakeModel, key):.2g}."
                )
        if not abs(self.shear_exponent) < 1:
            raise WrfpostError(f"a shear exponent of {self.shear_exponent:g} is not possible. 0.14 is usual.")


class WakeArray:
    """Turbines at x (east) and y (north) in m, in a uniform wind whose speed is given at `height`."""

    def __init__(
        self, x: np.ndarray, y: np.ndarray, turbines: Sequence[Turbine], height: float, model: WakeModel
    ) -> None:
        check_array_size(len(turbines))
        self.x, self.y, self.height, self.model = x, y, height, model
        self.kinds = list(dict.fromkeys(turbines))
        self.kind = np.array([self.kinds.index(turbine) for turbine in turbines])
        self.hub_factor = np.array([(t.hub_height / height) ** model.shear_exponent for t in self.kinds])

    @cached_property
    def _farm_model(self) -> Any:
        require_pywake()
        from py_wake.literature.gaussian_models import Bastankhah_PorteAgel_2014
        from py_wake.literature.turbopark import Nygaard_2022
        from py_wake.site import UniformSite
        from py_wake.site.shear import PowerShear
        from py_wake.wind_turbines import WindTurbines
        from py_wake.wind_turbines.power_ct_functions import PowerCtFunction

        def curves(turbine: Turbine) -> Any:
            def read(speed: np.ndarray, run_only: int) -> np.ndarray:
                return turbine.thrust(speed) if run_only else turbine.power(speed, "linear")

            return PowerCtFunction(["ws"], read, "kW", additional_models=[])

        turbines = WindTurbines(
            names=[turbine.name for turbine in self.kinds],
            diameters=[turbine.rotor_diameter for turbine in self.kinds],
            hub_heights=[turbine.hub_height for turbine in self.kinds],
            powerCtFunctions=[curves(turbine) for turbine in self.kinds],
        )
        shear = PowerShear(self.height, self.model.shear_exponent)
        site = UniformSite(ti=self.model.turbulence_intensity, shear=shear)
        if self.model.name == "turbopark":
            return Nygaard_2022(site, turbines)
        return Bastankhah_PorteAgel_2014(site, turbines, k=self.model.wake_expansion)

    def _run(self, direction: np.ndarray, speed: np.ndarray, *, paired: bool) -> Any:
        return self._farm_model(self.x, self.y, type=self.kind, wd=direction, ws=speed, time=paired)

    def _ratio(self, direction: np.ndarray, speed: np.ndarray, *, paired: bool) -> np.ndarray:
        result = self._run(direction, speed, paired=paired)
        return np.maximum((result.WS_eff / result.WS).transpose(*result.WS_eff.dims).to_numpy(), 0)

    def _room(self) -> float:
        """How many numbers one call may keep for each pair of turbines, with its working arrays."""
        return _BYTES_PER_CALL / (8 * (self.x.size**2 / 2 + 60 * self.x.size))

    def directions_per_call(self, speeds: int) -> int:
        """How many directions fit in memory at once, each with this many speeds."""
        return max(1, int(self._room() // (speeds + _GEOMETRY_ARRAYS)))

    def ratio_of_frames(self, direction: np.ndarray, speed: np.ndarray) -> np.ndarray:
        """Waked over free hub speed on (turbine, frame), for at most `directions_per_call(1)` frames."""
        return self._ratio(direction, speed, paired=True)

    def ratio_on_grid(self, direction: np.ndarray, speed: np.ndarray) -> np.ndarray:
        """Waked over free hub speed on (turbine, direction, speed). See `directions_per_call`."""
        step = max(1, int(self._room() // direction.size) - _GEOMETRY_ARRAYS)
        parts = np.array_split(speed, -(-speed.size // step))
        return np.concatenate([self._ratio(direction, part, paired=False) for part in parts], axis=2)

    def flow_map(self, direction: float, speed: float, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Speed in m/s at `height`, on (y, x)."""
        from py_wake.flow_map import Points

        result = self._run(np.array([direction]), np.array([speed]), paired=False)
        points = np.stack([*np.meshgrid(x, y), np.full((y.size, x.size), self.height)]).reshape(3, -1)
        parts = np.array_split(points, 1 + points.shape[1] * self.x.size // _MAP_PAIRS_PER_CALL, axis=1)
        speeds = [result.flow_map(Points(*part)).WS_eff.to_numpy().ravel() for part in parts]
        return np.maximum(np.concatenate(speeds), 0).reshape(y.size, x.size)


def check_array_size(turbines: int) -> None:
    """Refuse more turbines than PyWake can hold in the memory of a laptop."""
    if turbines > MAX_WAKE_TURBINES:
        raise WrfpostError(
            f"{turbines:,} turbines are too many for PyWake, whose memory grows with their square. "
            f"The limit is {MAX_WAKE_TURBINES:,}: take fewer farms, or a wider spacing."
        )
