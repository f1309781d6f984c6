"""Estimates of the computer time and the disk that runs take."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta

from wrfpost.core.grid import Grid
from wrfpost.namelists.case.keys import columns
from wrfpost.namelists.case.model import Model
from wrfpost.namelists.case.nudging import nudged_domains

CELL_STEPS_PER_SECOND = 250_000  # on one core; docs/jobs.md gives the measurement

# The fields in each kind of file of WRF 4.7.1 with MYNN, Noah and WSM6, as (on every level, on one level).
_MET_EM = (6, 165)
_GEO_EM = (0, 135)
_WRFINPUT = (22, 140)
_WRFRST = (110, 800)
_WRFFDDA = (10, 2)
_WRFLOWINP = (0, 7)
_BOUNDARY_FIELDS = 24  # values and tendencies, each on a frame of five cells
_LOG_BYTES = 3 * 90  # for each step of each domain


@dataclass(frozen=True)
class Simulation:
    """The size of one folder's simulation. `grids` includes its co-located nests."""

    model: Model
    grids: Sequence[Grid]
    length: timedelta

    @property
    def steps_per_second(self) -> list[float]:
        """Of simulated time, on each grid."""
        return [1 / step for step in columns(self.model.time_steps, len(self.grids))]

    @property
    def core_seconds(self) -> float:
        layers = self.model.keys["e_vert"] - 1
        rates = zip(self.grids, self.steps_per_second, strict=True)
        cell_steps = sum(grid.nx * grid.ny * layers * rate for grid, rate in rates)
        return cell_steps * self.length.total_seconds() / CELL_STEPS_PER_SECOND

    @property
    def forcing_times(self) -> int:
        return self.length // self.model.forcing_interval + 1

    def _bytes(self, grids: Sequence[Grid], fields: tuple[int, int], levels: int | None = None) -> int:
        planes = fields[0] * (levels or self.model.keys["e_vert"]) + fields[1]
        return 4 * planes * sum(grid.nx * grid.ny for grid in grids)

    def wps_bytes(self) -> int:
        """geo_em and met_em files."""
        levels = self.model.keys["num_metgrid_levels"]
        repeated = self.grids if self.model.nests_need_every_time else self.grids[:1]
        later = (self.forcing_times - 1) * self._bytes(repeated, _MET_EM, levels)
        return self._bytes(self.grids, _GEO_EM) + self._bytes(self.grids, _MET_EM, levels) + later

    def real_bytes(self) -> int:
        """wrfinput, wrfbdy, wrffdda and wrflowinp files."""
        outer = self.grids[0]
        frame = 2 * (outer.nx + outer.ny) * 5 * self.model.keys["e_vert"]
        nudging = nudged_domains(self.model.keys, len(self.grids))
        nudged = [grid for grid, is_nudged in zip(self.grids, nudging, strict=True) if is_nudged]
        each_interval = 4 * _BOUNDARY_FIELDS * frame + self._bytes(nudged, _WRFFDDA)
        sea = self._bytes(self.grids, _WRFLOWINP) * self.forcing_times if self.model.keys["sst_update"] else 0
        return self._bytes(self.grids, _WRFINPUT) + (self.forcing_times - 1) * each_interval + sea

    def restart_bytes(self) -> int:
        """One set of restart files."""
        return self._bytes(self.grids, _WRFRST)

    def log_bytes(self) -> int:
        return round(_LOG_BYTES * sum(self.steps_per_second) * self.length.total_seconds())
