"""The part of ERA5 that a case needs, as requests to the Copernicus Climate Data Store.

The variables are those that WPS's Vtable.ECMWF reads, by their names in ECMWF's ERA5 documentation.
"""

import hashlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import groupby

import numpy as np

from wrfpost.core.grid import Grid
from wrfpost.namelists.case.model import Model
from wrfpost.namelists.case.periods import Segment
from wrfpost.namelists.case.settings import Job

SCRIPT = "fetch_era5.py"
ALOFT = "reanalysis-era5-pressure-levels"
SURFACE = "reanalysis-era5-single-levels"
LEVELS_HPA = (
    *range(1000, 749, -25),
    *range(700, 249, -50),
    *range(225, 99, -25),
    *(70, 50, 30, 20, 10, 7, 5, 3, 2, 1),
)
VARIABLES = {
    ALOFT: ("geopotential", "temperature", "u_component_of_wind", "v_component_of_wind", "relative_humidity"),
    SURFACE: (
        *("10m_u_component_of_wind", "10m_v_component_of_wind", "2m_temperature", "2m_dewpoint_temperature"),
        *("surface_pressure", "mean_sea_level_pressure", "geopotential", "land_sea_mask"),
        *("skin_temperature", "sea_surface_temperature", "sea_ice_cover", "snow_depth"),
        *(f"soil_temperature_level_{layer}" for layer in range(1, 5)),
        *(f"volumetric_soil_water_layer_{layer}" for layer in range(1, 5)),
    ),
}
_VTABLES = ("Vtable.ECMWF", "Vtable.ERA-interim.pl", "Vtable.ERA5")
_FIRST_TIME = datetime(1940, 1, 1)
_SPACING = 0.25  # degrees
_MARGIN = 1.0  # degrees; metgrid's interpolation reaches two points beyond the domain
_MOST_FIELDS = 50_000  # in one request. The store allows 120,000, and serves small requests first.
_HEADER_BYTES = 108  # of a GRIB message, whose values take 2 bytes each


@dataclass(frozen=True)
class Part:
    """One request: the same hours on some days of one month."""

    file: str
    dataset: str
    times: tuple[datetime, ...]

    @property
    def first(self) -> datetime:
        return self.times[0]

    @property
    def days(self) -> list[int]:
        return sorted({time.day for time in self.times})

    @property
    def hours(self) -> list[int]:
        return sorted({time.hour for time in self.times})


@dataclass(frozen=True)
class Era5:
    """All the requests of a case. `area` is north, west, south and east. Every file matches `pattern`."""

    area: tuple[float, float, float, float]
    parts: tuple[Part, ...]
    pattern: str

    @property
    def points(self) -> int:
        north, west, south, east = self.area
        return round((north - south) / _SPACING + 1) * round((east - west) / _SPACING + 1)

    @property
    def size(self) -> int:
        """The bytes of all the files."""
        fields = sum(len(part.times) * fields_at_a_time(part.dataset) for part in self.parts)
        return fields * (2 * self.points + _HEADER_BYTES)

    def files_for(self, segment: Segment) -> list[str]:
        return [p.file for p in self.parts if p.first <= segment.end and p.times[-1] >= segment.start]


def fields_at_a_time(dataset: str) -> int:
    return len(VARIABLES[dataset]) * (len(LEVELS_HPA) if dataset == ALOFT else 1)


def area_around(grid: Grid) -> tuple[float, float, float, float]:
    """North, west, south and east on ERA5's grid. A domain across 180° or a pole takes all longitudes."""
    assert grid.projection is not None
    left, right, bottom, top = grid.extent
    lat, lon = grid.projection.inverse(
        *np.meshgrid(np.linspace(left, right, 101), np.linspace(bottom, top, 101))
    )
    lon = (np.asarray(lon) + 180) % 360 - 180
    north = min(math.ceil((np.max(lat) + _MARGIN) / _SPACING) * _SPACING, 90.0)
    south = max(math.floor((np.min(lat) - _MARGIN) / _SPACING) * _SPACING, -90.0)
    west = math.floor((lon.min() - _MARGIN) / _SPACING) * _SPACING
    east = math.ceil((lon.max() + _MARGIN) / _SPACING) * _SPACING
    if west < -180 or east >= 180:
        return north, -180.0, south, 180 - _SPACING
    return north, west, south, east


def _blocks(times: Sequence[datetime], most_times: int) -> Iterator[list[datetime]]:
    """Runs of days in one month with the same hours, since a request takes every hour on every day."""
    block: list[datetime] = []
    next_day: list[datetime] = []
    for _, of_day in groupby(times, key=datetime.date):
        day = list(of_day)
        if block and (day != next_day or day[0].day == 1 or len(block) + len(day) > most_times):
            yield block
            block = []
        block += day
        next_day = [time + timedelta(days=1) for time in day]
    yield block


def takes_era5(model: Model, job: Job, segments: Sequence[Segment]) -> bool:
    """Whether ERA5 on pressure levels can drive a case as it stands."""
    return (
        job.vtable.split("/")[-1] in _VTABLES
        and model.keys["num_metgrid_levels"] == len(LEVELS_HPA) + 1  # metgrid adds the surface
        and model.keys["num_metgrid_soil_levels"] == 4
        and not model.forcing_interval % timedelta(hours=1)
        and min(segment.start for segment in segments) >= _FIRST_TIME
    )


def plan_era5(model: Model, segments: Sequence[Segment]) -> Era5:
    """The requests that hold every forcing time of every segment once, and no other."""
    step = model.forcing_interval
    times = sorted({s.start + n * step for s in segments for n in range((s.end - s.start) // step + 1)})
    area = area_around(model.domains.grids()[0])
    # Files of another area or interval must never pass for these.
    tag = hashlib.sha256(repr((area, step.total_seconds())).encode()).hexdigest()[:6]
    parts = [
        Part(f"era5_{tag}_{block[0]:%Y%m%d%H}_{block[-1]:%Y%m%d%H}_{kind}.grib", dataset, tuple(block))
        for dataset, kind in ((ALOFT, "pl"), (SURFACE, "sfc"))
        for block in _blocks(times, _MOST_FIELDS // fields_at_a_time(dataset))
    ]
    return Era5(area, tuple(sorted(parts, key=lambda part: part.file)), f"era5_{tag}_*")
