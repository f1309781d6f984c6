"""The errors of the wind that give a sweep its bands: numbers, or the results of `wrfpost validate`."""

from pathlib import Path

import numpy as np

from wrfpost.core.errors import WrfpostError, counted
from wrfpost.core.names import ALL
from wrfpost.readers.table import read_table

_FEWEST_PAIRS = 120  # in a month that has an RMSE of its own


def _rmse_by_group(given: float | str | Path, variable: str, hub: float, flag: str) -> dict[str, float]:
    """A number as the group 'all', or the RMSEs of a validation at the height nearest the hub."""
    try:
        return {ALL: float(str(given))}
    except ValueError:
        path = Path(str(given))
    table = read_table(path / "validation.csv" if path.is_dir() else path)
    variables, groups = (np.array(table.text(table.require(name))) for name in ("variable", "group"))
    heights, values = (table.numbers(table.require(name)) for name in ("height_m", "rmse"))
    usable = (variables == variable) & np.isfinite(heights + values)
    distance = np.where(usable, np.abs(heights - hub), np.inf)
    nearest = usable & (distance == distance[groups == ALL].min(initial=np.inf))
    overall = values[nearest & (groups == ALL)]
    if np.unique(overall).size != 1:
        raise WrfpostError(
            f"{table.path}: has {counted(overall.size, 'RMSE')} of {variable.replace('_', ' ')} near the "
            f"hub, not one. Give {flag} the number in {'m/s' if variable == 'wind_speed' else 'degrees'}."
        )
    if samples := table.find("samples"):
        nearest &= table.numbers(samples) >= _FEWEST_PAIRS
    return dict(zip(groups[nearest], values[nearest], strict=True)) | {ALL: float(overall[0])}


def read_rmse(given: float | str | Path, hub: float) -> float:
    """The wind speed's RMSE in m/s."""
    rmse = _rmse_by_group(given, "wind_speed", hub, "--rmse")[ALL]
    if not 0 <= rmse < 20:
        raise WrfpostError(f"an RMSE of {rmse:g} m/s is not possible. Give --rmse a number such as 1.5.")
    return rmse


def read_direction_rmse(given: float | str | Path, hub: float) -> np.ndarray:
    """The direction's RMSE in degrees for each calendar month. One with few pairs takes the overall RMSE."""
    found = _rmse_by_group(given, "wind_direction", hub, "--direction-rmse")
    by_month = np.array([found.get(f"month={month:02}", found[ALL]) for month in range(1, 13)])
    for rmse in by_month:
        if not 0 <= rmse <= 180:
            raise WrfpostError(
                f"an RMSE of {rmse:g}° is not possible. Give --direction-rmse a number such as 20."
            )
    return by_month
