"""Turbines by name or from a file."""

from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from wrfpost.core.config import read_yaml
from wrfpost.core.errors import WrfpostError, listing, suggest
from wrfpost.core.turbine import Turbine
from wrfpost.layouts.curves import operating_range, scale_turbine

DEFAULT_TURBINE = "iea-15mw"


@cache
def catalogue() -> dict[str, dict[str, Any]]:
    """The built-in turbines by name, each with its `credit`."""
    return dict(read_yaml(Path(__file__).parent / "data" / "turbines.yaml"))


def load_turbine(
    source: str | Path,
    *,
    rated_power_mw: float | None = None,
    hub_height: float | None = None,
    rotor_diameter: float | None = None,
) -> Turbine:
    """Load a turbine from the catalogue or from a file, and scale it if asked.

    Parameters
    ----------
    source
        `iea-15mw`, `rosencrans-12mw`, `iea-10mw`, `dtu-10mw` or `nrel-5mw`; or a WRF .tbl, CSV, Excel,
        WAsP .wtg, FLORIS or windIO file. A curve without thrust coefficients is refused.
    rated_power_mw
        Scale the turbine to this rating, at the same power per swept area and the same tip clearance.
    hub_height
        In m. It replaces the turbine's own.
    rotor_diameter
        In m. It is needed for a file that states none; any other turbine is scaled to it.

    Returns
    -------
    Turbine
        With the published rows. They are meant to be read as ``turbine.power(speed, "linear")``.

    Notes
    -----
    Scaled to a rating P, the rotor is D = D₀ √(P / P₀).

    Examples
    --------
    >>> import wrfpost
    >>> turbine = wrfpost.load_turbine("iea-15mw", rated_power_mw=20)
    >>> round(turbine.rotor_diameter), round(turbine.hub_height)
    (277, 169)
    """
    _check_sizes(source, rated_power_mw, hub_height, rotor_diameter)
    if entry := catalogue().get(str(source).strip().lower()):
        turbine = Turbine(**{key: value for key, value in entry.items() if key != "credit"})
    elif Path(source).suffix or Path(source).exists():
        from wrfpost.readers.turbine_curves import read_turbine

        turbine = read_turbine(Path(source), hub_height, rotor_diameter)
    else:
        raise WrfpostError(
            f"'{source}' is neither a file nor a turbine of the catalogue ({listing(catalogue())}). "
            f"{suggest(source, catalogue()) if 'mw' in str(source).lower() else 'Name one of these.'}"
        )
    return resized(turbine, rated_power_mw, hub_height, rotor_diameter)


def _check_sizes(name: object, *sizes: float | None) -> None:
    for size, value, most in zip(
        ("rating", "hub height", "rotor diameter"), sizes, (100, 1000, 1000), strict=True
    ):
        if value is not None and not 0 < value < most:
            raise WrfpostError(f"{name}: a {size} of {value:g} is not possible. Give MW and metres.")


def resized(
    turbine: Turbine, rated_power_mw: float | None, hub_height: float | None, rotor_diameter: float | None
) -> Turbine:
    """A turbine with those of its sizes changed that are given."""
    _check_sizes(turbine.name, rated_power_mw, hub_height, rotor_diameter)
    if rated_power_mw not in (None, turbine.rated_power_mw) or rotor_diameter not in (
        None,
        turbine.rotor_diameter,
    ):
        turbine = scale_turbine(operating_range(turbine), rated_power_mw, rotor_diameter)
    turbine = replace(turbine, hub_height=hub_height or turbine.hub_height)
    if turbine.hub_height <= turbine.rotor_diameter / 2:
        raise WrfpostError(
            f"{turbine.name}: a rotor of {turbine.rotor_diameter:g} m on a hub at {turbine.hub_height:g} m "
            "would strike the surface. Check both."
        )
    return turbine
