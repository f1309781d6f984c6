"""Fitting a turbine's curve to what WRF can read, and scaling it to another size."""

from dataclasses import replace

import numpy as np

from wrfpost.core.errors import WrfpostError, warn
from wrfpost.core.turbine import Turbine

MAX_ROWS = 100  # WRF's storage, which it does not check
POWER_LIMIT = 0.005  # of rated power
_POWER_AIM = 0.001
_THRUST_AIM = 0.004
_DECIMALS = 4


def _with_rows(turbine: Turbine, speed: np.ndarray) -> Turbine:
    """The turbine with rows at these speeds, on the straight lines between its own rows."""
    return replace(
        turbine,
        speed=speed,
        power_kw=np.interp(speed, turbine.speed, turbine.power_kw).round(_DECIMALS),
        thrust_coefficient=np.interp(speed, turbine.speed, turbine.thrust_coefficient).round(_DECIMALS),
    )


def operating_range(turbine: Turbine) -> Turbine:
    """Drop any row at 0 m/s, and the idle rows at each end but for the one next to the running rows."""
    running = np.flatnonzero((turbine.power_kw > 0) & (turbine.speed > 0))
    if not running.size:
        raise WrfpostError(f"{turbine.name}: the curve gives no power at any speed. Check the power column.")
    speed = turbine.speed[max(running[0] - 1, 0) : running[-1] + 2]
    if speed[0] == 0 and turbine.power_kw[running[0]] > POWER_LIMIT * 1000 * turbine.rated_power_mw:
        warn(
            f"{turbine.name}: WRF cannot read a row at 0 m/s, so the turbine now cuts in at the next row, "
            f"{speed[1]:g} m/s. If it runs in lighter wind, add a row at its cut-in speed."
        )
    return _with_rows(turbine, np.unique(speed[speed > 0].round(_DECIMALS)))


def _probes(speed: np.ndarray) -> np.ndarray:
    """Speeds at which to compare two curves: the inner rows, and many between the rows."""
    between = np.interp(np.arange(0, speed.size - 1, 1 / 16), np.arange(speed.size), speed)
    probes = np.unique(np.concatenate([between, np.arange(speed[0], speed[-1], 0.02)]).round(_DECIMALS))
    return probes[(probes > speed[0]) & (probes < speed[-1])]


def _power_error(table: Turbine, source: Turbine, probes: np.ndarray) -> np.ndarray:
    wanted = source.power(probes, "linear")
    errors = np.abs([table.power(probes, "fitch") - wanted, table.power(probes, "linear") - wanted])
    return errors.max(axis=0) / (1000 * source.rated_power_mw)


def reading_error(table: Turbine, source: Turbine) -> float:
    """The largest gap between `table` as WRF reads it and `source` read linearly, over rated power."""
    return float(_power_error(table, source, _probes(source.speed)).max(initial=0))


def _refined(source: Turbine, speed: np.ndarray) -> Turbine:
    """Add one row after another where the table is furthest from the source."""
    probes = _probes(source.speed)
    while True:
        table = _with_rows(source, speed)
        misfit = np.maximum(
            _power_error(table, source, probes) / _POWER_AIM,
            np.abs(table.thrust(probes) - source.thrust(probes)) / _THRUST_AIM,
        )
        if speed.size >= MAX_ROWS or misfit.max(initial=0) <= 1:
            return table
        speed = np.sort(np.append(speed, probes[misfit.argmax()]))


def resample_for_wrf(turbine: Turbine) -> Turbine:
    """Choose at most 100 rows so that Fitch's reading stays within 0.5% of rated power of the curve.

    Fitch interpolates P/U³, which sags below a straight line where the power climbs and bulges above
    it at rated power. The curve's own rows are kept where there is room.
    """
    source = operating_range(turbine)
    for start in (source.speed, source.speed[[0, -1]]):
        if start.size <= MAX_ROWS:
            table = _refined(source, start)
            if reading_error(table, source) <= POWER_LIMIT:
                return table
    raise WrfpostError(
        f"{turbine.name}: the curve is too rough for WRF's {MAX_ROWS} rows to follow within "
        f"{POWER_LIMIT:.1%} of rated power. Smooth it, or average it in bins of 0.5 m/s."
    )


def scale_turbine(
    turbine: Turbine, rated_power_mw: float | None = None, rotor_diameter: float | None = None
) -> Turbine:
    """A similar turbine of another rating or rotor, with the same clearance under the blade tips.

    Without a rotor, specific power is kept (Beiter et al. 2020): D grows as √P, and the curves keep their
    speeds. With one, speeds stretch by the cube root of the ratio of specific powers, which keeps the
    power coefficient. The cut-out speed never moves.
    """
    growth = (rated_power_mw or turbine.rated_power_mw) / turbine.rated_power_mw
    diameter = rotor_diameter or turbine.rotor_diameter * growth**0.5
    stretch = round((growth * (turbine.rotor_diameter / diameter) ** 2) ** (1 / 3), 6)
    if not 0.6 < stretch < 1.5:
        raise WrfpostError(
            f"{turbine.name}: cannot be scaled to {growth * turbine.rated_power_mw:g} MW with a rotor of "
            f"{diameter:g} m, which has {stretch**3:.2g} times its power per swept area. Check the units."
        )
    last = np.flatnonzero(turbine.power_kw > 0)[-1]
    stretched = turbine.speed[:last] * stretch
    speed = np.concatenate([stretched[stretched < turbine.speed[last] - 0.01], turbine.speed[last:]])
    like = np.where(speed <= turbine.speed[last], np.minimum(speed / stretch, turbine.speed[last]), speed)
    return replace(
        turbine,
        name=f"{turbine.name} scaled to {growth * turbine.rated_power_mw:g} MW",
        rated_power_mw=growth * turbine.rated_power_mw,
        rotor_diameter=round(diameter, 2),
        hub_height=round(turbine.hub_height + (diameter - turbine.rotor_diameter) / 2, 2),
        speed=speed,
        power_kw=growth * np.interp(like, turbine.speed, turbine.power_kw),
        thrust_coefficient=np.interp(like, turbine.speed, turbine.thrust_coefficient),
    )
