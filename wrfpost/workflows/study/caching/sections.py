"""The vertical section along the wake: where it is cut, and the mean deficit in it."""

import contextlib
import json
import zlib
from dataclasses import dataclass

import numpy as np
import pandas as pd

from wrfpost.analysis.wakes.deficit import BLOCK_VALUES, wake_means, wake_terms
from wrfpost.analysis.wakes.extent import transect
from wrfpost.analysis.wakes.sums import Sums
from wrfpost.core.grid import nearest
from wrfpost.core.output import atomic_file
from wrfpost.core.wind import wind_components, wind_direction
from wrfpost.extraction.cache import Selection
from wrfpost.extraction.fields import FieldSet, frames_or_faults, take_or_fault
from wrfpost.readers.wrf.frames import FrameSource
from wrfpost.workflows.study.caching.needs import Needs
from wrfpost.workflows.study.inputs.context import Setup

_SAMPLED_FRAMES = 48
_DEGREES = 5  # the bearing is rounded, so that a few more frames do not move the section
_ABOVE_ROTOR = 1.5  # the section's top, over the height of the upper tip


@dataclass(frozen=True, eq=False)
class Section:
    """Cells on a line that points `towards` a true bearing, and their km from its anchor."""

    towards: float
    cells: np.ndarray
    distance_km: np.ndarray


def _sampled_bearing(setup: Setup, case: str) -> float | None:
    """Where the mean free wind at the centre blows to, from a sample of frames.

    The section has to be placed before the one pass over the files. The cache remembers the answer.
    """
    reference = setup.reference(case)
    indexed, run = reference.indexed, reference.run
    fields = FieldSet(
        ("wind_speed", "wind_direction"), (setup.hub_height,), reference.cells(np.array(setup.centre))
    )
    spun = np.flatnonzero(run.times > run.starts + np.timedelta64(setup.study.spin_up))
    sample = (
        spun[np.unique(np.linspace(0, spun.size - 1, _SAMPLED_FRAMES).astype(int))] if spun.size else spun
    )
    note, key = (
        indexed.folder / "bearing.json",
        [list(setup.centre), zlib.crc32(indexed.signatures[sample].tobytes())],
    )
    with contextlib.suppress(OSError, ValueError, KeyError):
        known = json.loads(note.read_text(encoding="utf-8"))
        if known["of"] == key or (indexed.purged and known["of"][0] == key[0]):
            return float(known["towards"])
    if indexed.purged:
        return None
    taken = (
        take_or_fault(fields, frame) for frame in frames_or_faults(FrameSource.of(run), run.frames(sample))
    )
    winds = [
        wind_components(v["wind_speed"].item(), v["wind_direction"].item())
        for v in taken
        if not isinstance(v, str)
    ]
    if not winds:
        return None
    towards = float(round(wind_direction(*-np.mean(winds, axis=0)) / _DEGREES) * _DEGREES % 360)
    with atomic_file(note) as temporary:
        temporary.write_text(json.dumps({"of": key, "towards": towards}), encoding="utf-8")
    return towards


def line_through(setup: Setup, position: np.ndarray, towards: float) -> tuple[np.ndarray, np.ndarray]:
    """The transect through a fractional (j, i), along a bearing from true north."""
    grid = setup.grid
    return transect(
        grid.shape, position, towards + float(np.degrees(grid.rotation(*position))), grid.dx / grid.dy
    )


def anchors(setup: Setup, name: str) -> dict[str, np.ndarray]:
    """For each farm of a run, a point on its transect: the user's, or its central turbine."""
    fleet, through = setup.fleets[name], setup.study.transect.through
    given = np.array(setup.cell(through, "transect > through"), float) if through else None
    return {
        farm: fleet.position[fleet.central(fleet.farm == farm)] if given is None else given
        for farm in fleet.farms
    }


def _section(setup: Setup, name: str, towards: float) -> Section:
    """Of the lines through the farms, the one that passes over the most turbines."""
    turbines = np.zeros(setup.grid.shape, int)
    np.add.at(turbines, tuple(setup.fleets[name].cell.T), 1)
    sections = []
    for anchor in anchors(setup, name).values():
        distance, points = line_through(setup, anchor, towards)
        whole = distance == np.round(distance)
        sections.append(Section(towards, nearest(points[whole]), distance[whole] * setup.grid.dx / 1000))
    return max(sections, key=lambda section: turbines[tuple(section.cells.T)].sum())


def add_sections(setup: Setup, needs: Needs) -> dict[tuple[str, str], Section]:
    """Place a section for each case and farm run, and add its columns to what is to be extracted."""
    sections: dict[tuple[str, str], Section] = {}
    for case in setup.study.weights if "section" not in setup.study.skip else ():
        given = setup.study.transect.towards
        towards = _sampled_bearing(setup, case) if given is None else given
        if towards is None:
            setup.skip(
                "The vertical section: the files that would give the mean wind's direction cannot be read."
            )
            continue
        for name in setup.study.farm_runs:
            section, pair = _section(setup, name, towards), (setup.reference(case), setup.runs[case, name])
            levels = min(run.indexed.survey.levels_to(_ABOVE_ROTOR * setup.rotor[1]) for run in pair)
            if len(section.cells) > 1:
                sections[case, name] = section
                for run in pair:
                    fields = FieldSet(
                        ("level_height", "level_wind_speed"), (), run.cells(section.cells), levels=levels
                    )
                    needs[case, run.name]["section", name] = fields
    return sections


def section_table(
    setup: Setup, name: str, section: Section, free: Selection, waked: Selection
) -> pd.DataFrame:
    """The mean deficit on each model level in each cell of a section."""
    sums, limits = Sums(), setup.study.thresholds
    size = max(BLOCK_VALUES // (20 * len(section.cells)), 1)
    for a, b in zip(
        free.blocks(size, "level_height", "level_wind_speed"),
        waked.blocks(size, "level_wind_speed"),
        strict=True,
    ):
        terms = wake_terms(b["level_wind_speed"], a["level_wind_speed"], limits.deficit, limits.calm_ms)
        sums.add(Sums.of({**terms, "height": a["level_height"]}))
    means, fleet = wake_means(sums), setup.fleets[name]
    level, point = np.indices(means["velocity_deficit"].shape).reshape(2, -1)
    in_farm = setup.farms.footprint(fleet, np.ones(len(fleet), bool)).cells[tuple(section.cells.T)]
    return pd.DataFrame(
        {
            "towards_deg": section.towards,
            "distance_km": section.distance_km[point],
            "i": section.cells[point, 1] + 1,
            "j": section.cells[point, 0] + 1,
            "in_farm": in_farm[point],
            "level": level + 1,
            "height_m": sums.mean("height").ravel(),
            "deficit_percent": 100 * means["velocity_deficit"].ravel(),
            "difference_ms": means["speed_difference"].ravel(),
        }
    )
