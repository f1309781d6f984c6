"""What a run writes: the iofields file, the keys of its stream, and its size."""

import textwrap
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from wrfpost.core.errors import WrfpostError, listing, suggest, warn
from wrfpost.namelists.build import Build
from wrfpost.namelists.case.settings import Output
from wrfpost.namelists.geometry import Nest
from wrfpost.namelists.known import FIELDS

IOFIELDS = "iofields.txt"
LEAN_FIELDS = (
    *("XTIME", "XLAT", "XLONG", "HGT", "LANDMASK", "MAPFAC_M", "COSALPHA", "SINALPHA"),
    *("U", "V", "PH", "PHB", "T", "QVAPOR", "QKE"),
    *("PBLH", "UST", "HFX", "QFX", "T2", "Q2", "PSFC", "TSK", "U10", "V10", "RMOL"),
)
# Lean output names its fields on a stream that no release fills. Taking the others off the
# main stream instead would need a list that depends on the physics, and can pass WRF's limit of 200.
_LEAN_STREAM = 7
_FULL_FIELDS = {3: 21, 2: 120}  # about as many as WRF writes by default, by dimensions
_LARGEST_FILE = 2e9  # bytes


@dataclass(frozen=True)
class OutputPlan:
    """The output of each innermost domain. `fields` are those that iofields adds to the stream."""

    lean: bool
    interval: timedelta
    fields: tuple[str, ...]
    frame_bytes: int

    def iofields(self, power: list[str]) -> str:
        """The iofields file of a folder whose schemes write the `power` fields."""
        names = dict.fromkeys([*self.fields, *(name for name in power if self.lean or name != "POWER")])
        lines = textwrap.wrap(" ".join(names), 100)
        return "".join(f"+:h:{_LEAN_STREAM if self.lean else 0}:{line.replace(' ', ',')}\n" for line in lines)

    def keys(self, writing: list[bool], checkpoint: timedelta) -> dict[str, Any]:
        """The namelist keys that make some of the domains write. No file spans a checkpoint."""
        seconds = round(self.interval.total_seconds())
        unit, interval = ("_s", seconds) if seconds % 60 else ("", seconds // 60)
        intervals = [interval * writes for writes in writing]
        most = max(1, min(86400 // seconds, int(_LARGEST_FILE // self.frame_bytes)))
        frames = next(count for count in range(most, 0, -1) if not checkpoint % (count * self.interval))
        common = {"iofields_filename": [IOFIELDS if writes else "NONE_SPECIFIED" for writes in writing]}
        if not self.lean:
            return common | {f"history_interval{unit}": intervals, "frames_per_outfile": frames}
        stream = f"auxhist{_LEAN_STREAM}"
        return common | {
            "history_interval": 0,
            "history_outname": "wrfhistory_d<domain>_<date>",
            f"{stream}_outname": "wrfout_d<domain>_<date>",
            f"{stream}_interval{unit}": intervals,
            f"frames_per_{stream}": frames,
            f"io_form_{stream}": 2,
        }


def plan_output(output: Output, build: Build, nest: Nest, levels: int) -> OutputPlan:
    """Choose the fields, and reckon the bytes of one frame before compression."""
    lean = output.fields == "lean"
    fields = tuple(dict.fromkeys([*(LEAN_FIELDS if lean else ["RMOL"]), *output.extra]))
    counts = {2: 1, 3: 0, 0: 0} if lean else {0: 0, **_FULL_FIELDS}  # POWER is one plane
    known = FIELDS | (build.registry.fields if build.registry else {})
    if unknown := [name for name in fields if name not in known]:
        if build.registry:
            raise WrfpostError(
                f"output > extra: the build has no field '{unknown[0]}'. {suggest(unknown[0], known)}"
            )
        warn(
            f"output > extra: {listing(unknown)} could not be checked, so each counts as 3-D in the size. "
            f"To check them, set {build.registry_key} to the build's source folder."
        )
    for name in fields:
        counts[known.get(name, 3)] += 1
    plane = 4 * (nest.e_we - 1) * (nest.e_sn - 1)
    return OutputPlan(lean, output.interval, fields, plane * (counts[2] + counts[3] * levels))
