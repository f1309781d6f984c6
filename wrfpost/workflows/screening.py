"""Leaving faulty speeds out of a record that is to describe a climate."""

from datetime import timedelta

import numpy as np
import xarray as xr

from wrfpost.analysis.validation.quality import flat_stretches, screen
from wrfpost.core.errors import WrfpostError, counted, warn
from wrfpost.core.quality_rules import QualityRules
from wrfpost.core.units import format_duration

# A long calm is flat too, and a climate without its calms is too windy. So flat stretches stay.
CLIMATE_RULES = QualityRules(max_flat=timedelta(0))
_FLAT_BY_CHANCE = 0.005  # the share of speeds that rounding alone may leave flat


def screened(series: xr.Dataset, name: str, rules: QualityRules = CLIMATE_RULES) -> xr.Dataset:
    """The series without the speeds that break the rules, which a warning counts."""
    for limit, variable in ((rules.min_cnr, "cnr"), (rules.min_availability, "availability")):
        if limit is not None and variable not in series:
            warn(f"{name}: holds no {variable}, so --min-{variable} was not applied.")
    clean, counts = screen(series, rules)
    total = counts.groupby("rule", sort=False)["samples"].sum()
    broken = total.drop(["missing", "kept"])
    causes = ", ".join(f"{count:,} {rule}" for rule, count in broken.items() if count)
    if not total["kept"]:
        raise WrfpostError(f"{name}: no speed is left ({causes}). Check the unit and the rules of quality.")
    if causes:
        warn(
            f"{name}: left out {counted(broken.sum(), 'speed')} of {broken.sum() + total['kept']:,}: "
            f"{causes}."
        )
    return clean


def warn_of_flat_stretches(times: np.ndarray, speed: np.ndarray, name: str, remedy: str) -> None:
    """Count the speeds that stay the same for so long that the sensor may have been stuck."""
    longest = QualityRules().max_flat
    flat = int(flat_stretches(times, speed, np.timedelta64(longest)).sum())
    if flat > _FLAT_BY_CHANCE * speed.size:
        warn(
            f"{name}: {counted(flat, 'speed')} ({flat / speed.size:.1%}) stay the same for over "
            f"{format_duration(longest)} on end, and were kept. If the sensor was stuck, {remedy}."
        )
