"""Flow cases: a few periods that stand for the frequent classes of wind (Pryor and Barthelmie 2024)."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from wrfpost.core.calendar import SEASONS, season_of, usual_step

CALM = 1.0  # m/s; below it, a vane may give no direction
_QUADRANTS = ("NE", "SE", "SW", "NW")
_ANALYSIS_STEP = np.timedelta64(6, "h")  # of the reanalyses that start and drive WRF
_COMPLETE = 0.9  # the share of its steps at which a period must have a wind
_HOUR = np.timedelta64(3600, "s")


@dataclass(frozen=True)
class ClassedWind:
    """A wind series without missing values, and the flow class of each time.

    Attributes
    ----------
    times, speed, direction
        Sorted, in m/s and in degrees.
    member
        Each time's row in `classes`, or -1 for a speed outside every class.
    classes
        `flow_class`, its limits, `frequency_percent` of all times, and the same within each season.
    """

    times: np.ndarray
    speed: np.ndarray
    direction: np.ndarray
    member: np.ndarray
    classes: pd.DataFrame

    def during(self, start: np.datetime64, end: np.datetime64) -> slice:
        """The samples after `start`, up to and with `end`: the frames that a study keeps after spin-up."""
        return slice(*np.searchsorted(self.times, np.array([start, end], self.times.dtype), side="right"))


def classify_flow(
    times: np.ndarray, speed: np.ndarray, direction: np.ndarray, speeds: Sequence[float], sectors: int = 4
) -> ClassedWind:
    """Class each time by direction and by the edges `speeds`. The first sector starts at north.

    A class holds its lower edges. Times without a speed or a direction are left out, but not calms,
    which have no direction to give: they count in the whole, and in no class.
    """
    known = np.isfinite(speed) & (np.isfinite(direction) | (speed < CALM))
    times, speed, direction = times[known], speed[known], direction[known]
    width, bins = 360 / sectors, len(speeds) - 1
    sector = (np.nan_to_num(direction) % 360 // width).astype(int) % sectors
    speed_bin = np.searchsorted(speeds, speed, side="right") - 1
    member = np.where(
        (speed_bin >= 0) & (speed_bin < bins) & np.isfinite(direction), sector * bins + speed_bin, -1
    )
    classes = pd.DataFrame(
        {
            "flow_class": f"{_QUADRANTS[n] if sectors == 4 else f'D{n * width:03.0f}_'}{low:g}-{high:g}",
            "direction_from_deg": n * width,
            "direction_to_deg": (n + 1) * width,
            "speed_from_ms": low,
            "speed_to_ms": high,
        }
        for n in range(sectors)
        for low, high in pairwise(speeds)
    )
    season = season_of(times)
    classes["frequency_percent"] = class_frequency(member, len(classes))
    for name in SEASONS:
        classes[f"{name.lower()}_percent"] = class_frequency(member[season == name], len(classes))
    return ClassedWind(times, speed, direction, member, classes)


def class_frequency(member: np.ndarray, classes: int, weights: np.ndarray | None = None) -> np.ndarray:
    """The percentage of samples in each class, counting those in none. NaN without samples."""
    total = np.bincount(member + 1, weights, classes + 1)
    return 100 * total[1:] / total.sum() if member.size else np.full(classes, np.nan)


def frequent_classes(frequency: np.ndarray, coverage: float) -> np.ndarray:
    """The fewest classes whose percentages reach `coverage`, or else all that occur. Most frequent first."""
    order = np.argsort(-frequency, kind="stable")
    before = np.cumsum(frequency[order]) - frequency[order]
    return order[(before < coverage - 1e-9) & (frequency[order] > 0)]


class _Windows:
    """Every period that could be a case: it starts at an analysis time, in one season, and is complete."""

    def __init__(self, wind: ClassedWind, length: np.timedelta64) -> None:
        self.wind, self.length, self.step = wind, length, usual_step(wind.times)
        hours = np.unique(wind.times.astype("datetime64[6h]")).astype("datetime64[s]")
        self.starts = np.union1d(hours - _ANALYSIS_STEP, hours)
        ends = self.starts + length
        self.first, self.last = (np.searchsorted(wind.times, at, side="right") for at in (self.starts, ends))
        self.season = season_of(self.starts)
        self.free = (
            ((self.last - self.first) * self.step >= _COMPLETE * length)
            & (self.starts >= wind.times[0] - self.step)
            & (ends <= wind.times[-1] + self.step)
            & (self.season == season_of(ends - np.timedelta64(1, "s")))
        )

    def take(self, flow_class: int, seasons: Sequence[str]) -> dict[str, object] | None:
        """Reserve the free period with the most samples of a class, in the first season that has any."""
        running = np.append(0, np.cumsum(self.wind.member == flow_class))
        held = running[self.last] - running[self.first]
        for season in seasons:
            score = np.where(self.free & (self.season == season), held, 0)
            if score.any():
                best = int(np.argmax(score))
                start = self.starts[best]
                self.free &= abs(self.starts - start) >= self.length
                return {
                    "season": season,
                    "start": start,
                    "end": start + self.length,
                    "class_hours": held[best] * (self.step / _HOUR),
                    "class_percent": 100 * held[best] / (self.last[best] - self.first[best]),
                    "mean_speed_ms": self.wind.speed[self.first[best] : self.last[best]].mean(),
                }
        return None


def choose_periods(
    wind: ClassedWind, chosen: np.ndarray, length: np.timedelta64, doubled: int
) -> pd.DataFrame:
    """Find a period for each chosen class, and a second one for the first `doubled` of them.

    A period is the one with the most samples of its class, in the season where the class is most frequent.
    A second period comes from the next such season. Periods start at 00, 06, 12 or 18 UTC and never
    overlap: the more frequent class chooses first, and the earliest of equal periods wins. A season
    without a free period gives way to the next, and a class without any has no row.

    Returns a row for each period: `case`, `flow_class`, `season`, `start`, `end`, `class_hours`,
    `class_percent`, `mean_speed_ms`, and `weight`, its share of the class's frequency in percent.
    """
    windows = _Windows(wind, length)
    found: dict[int, list[dict[str, object]]] = {flow_class: [] for flow_class in chosen}
    for flow_class in [*chosen, *chosen[:doubled]]:
        used = [period["season"] for period in found[flow_class]]
        seasons = sorted(seasons_by_frequency(wind.classes.loc[flow_class]), key=lambda name: name in used)
        if period := windows.take(flow_class, seasons):
            found[flow_class].append(period)
    return pd.DataFrame(
        {
            "case": f"{wind.classes.flow_class[flow_class]}_{str(period['start'])[:13].removesuffix('T00')}",
            "flow_class": wind.classes.flow_class[flow_class],
            **period,
            "weight": wind.classes.frequency_percent[flow_class] / len(periods),
        }
        for flow_class, periods in found.items()
        for period in periods
    )


def seasons_by_frequency(flow_class: pd.Series) -> list[str]:
    """The seasons, starting with that in which this row of `ClassedWind.classes` is most frequent."""
    return sorted(SEASONS, key=lambda name: -np.nan_to_num(flow_class[f"{name.lower()}_percent"]))
