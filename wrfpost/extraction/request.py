"""What a user asks to have extracted from one run, checked against what the run holds."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from wrfpost.core.errors import DamagedFile, WrfpostError, listing, suggest, warn
from wrfpost.extraction.cf import Variables, field_coordinates
from wrfpost.extraction.fields import Fault, FieldSet, Values, frames_or_faults, take_or_fault
from wrfpost.readers.wrf.diagnostics import require_wrf_python
from wrfpost.readers.wrf.frames import FrameSource
from wrfpost.readers.wrf.run import WrfRun
from wrfpost.readers.wrf.variables import FIELDS, field, lacking

_BLOCK_VALUES = 1_000_000  # in the result of one task
_BLOCK_FRAMES = 64


@dataclass(frozen=True)
class Request:
    run: WrfRun
    fields: FieldSet
    source: FrameSource

    @property
    def attrs(self) -> dict[str, Any]:
        return {
            "title": "Fields extracted from WRF output",
            "wrf_title": self.run.contents.title,
            "wrf_domain": self.run.domain,
        }

    def blocks(self, least: int = 1) -> list[range]:
        """The frames in blocks that are small in memory, and number `least` or more where they can."""
        grid, count = self.run.grid, self.run.times.size
        values = grid.nx * grid.ny * len(self.fields.names) * max(len(self.fields.heights), 1)
        size = max(min(_BLOCK_VALUES // max(values, 1), _BLOCK_FRAMES, count // least), 1)
        return [range(start, min(start + size, count)) for start in range(0, count, size)]

    def reader(self) -> Any:
        """A task that turns (file, row) pairs into each frame's values, or its fault."""
        return functools.partial(_read_block, self.source, self.fields)

    def describe(self) -> tuple[Variables, dict[str, dict[str, str]]]:
        """The coordinates, and each field's attributes, from the first frame."""
        frames = self.source.frames(self.run.frames([0]))
        frame = next(frames)
        grid, on_earth = self.run.grid, self.run.grid.projection or self.run.geography.fault
        if self.run.moves:  # it has no one place on a map
            grid = replace(grid, projection=None, x0=grid.dx / 2, y0=grid.dy / 2)
        lat_lon = frame.view().coordinates() if on_earth and not self.run.moves else None
        described = field_coordinates(self.fields, grid, lat_lon), self.fields.attributes(frame)
        frames.close()
        return described


def _read_block(
    source: FrameSource, fields: FieldSet, places: Sequence[tuple[str, int]]
) -> list[Values | Fault]:
    return [take_or_fault(fields, frame) for frame in frames_or_faults(source, places)]


def sound(block: list[Values | Fault]) -> Iterator[Values]:
    """The frames of a block, or the first fault as an error."""
    for values in block:
        if isinstance(values, Fault):
            raise DamagedFile(values.message)
        yield values


def _name(given: str, run: WrfRun) -> str:
    """The field's name as wrfpost or WRF spells it."""
    known = {name.lower(): name for name in (*run.variables, *FIELDS)}
    name = given if given in run.variables else known.get(given.lower())
    if name is None:
        raise WrfpostError(f"{run.label}: has no variable '{given}'. {suggest(given, FIELDS)}")
    if missing := lacking(name, run.variables):
        raise WrfpostError(f"{run.label}: {name} needs {listing(missing)}, which not every file holds.")
    return name


def _default_names(run: WrfRun) -> list[str]:
    names = ["wind_speed", "wind_direction", "tke"]
    if "QKE" not in run.variables:
        warn(f"{run.label}: tke is left out, because the files lack QKE, which only the MYNN scheme writes.")
        names.remove("tke")
    return names


def make_request(
    run: WrfRun,
    heights: float | Sequence[float] | None,
    variables: str | Sequence[str] | None,
    level: int | None,
    diagnostics: Sequence[str] = (),
) -> Request:
    """Check a user's choice of fields and heights."""
    chosen = sorted({float(height) for height in np.atleast_1d([] if heights is None else heights)})
    if not all(0 < height < 1e5 for height in chosen):
        raise WrfpostError(f"Heights are in metres above ground, and above zero, unlike {listing(chosen)}.")
    if level is not None and (chosen or level < 1):
        raise WrfpostError("Give either heights in m, or one model level counted from 1.")
    if diagnostics:
        require_wrf_python()
    given = [variables] if isinstance(variables, str) else variables
    given = given or ([] if diagnostics and not chosen else _default_names(run))
    names = list(dict.fromkeys(_name(name, run) for name in given))
    if not (chosen or level) and (aloft := [name for name in names if field(name).kind == "height"]):
        raise WrfpostError(f"No height is given for {listing(aloft)}. Add one, as in --heights 150.")
    if run.moves:
        warn(f"{run.label}: is a moving nest, so lat and lon vary with time, and a cell is no fixed place.")
        names += ["lat", "lon"]
    elif run.geography.fault:
        warn(f"{run.label}: the result has no map projection, because {run.geography.fault}.")
    fields = FieldSet(tuple(names), tuple(chosen), level=level or 0, diagnostics=tuple(diagnostics))
    return Request(run, fields, FrameSource.of(run))
