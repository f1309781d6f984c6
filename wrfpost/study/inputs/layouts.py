"""Each run's turbines: read from its files, and placed in the cells that WRF chose."""

from pathlib import Path

import numpy as np

from wrfpost.analysis.power.fleet import Fleet
from wrfpost.core.config import resolve
from wrfpost.core.errors import WrfpostError, counted, listing, warn
from wrfpost.core.grid import Grid, nearest
from wrfpost.core.turbine import Turbine
from wrfpost.readers.turbine_files import TurbineList, read_turbine_list, read_turbine_table, table_name
from wrfpost.study.inputs.runs import Runs, StudyRun
from wrfpost.study.settings import Study

_RATING_SLACK = 0.1


def _layout_file(run: StudyRun, folder: Path) -> Path:
    """The file that the namelist chooses, or else the only one there is."""
    names = list(run.scheme.layout_files.values())
    if run.settings and run.settings.layout_file and not run.spec.turbines:
        names = [run.settings.layout_file]
    found = [path for name in names if (path := run.input_file(folder / name)).is_file()]
    if len(found) > 1 and run.run.grid.projection is None:
        found = [path for path in found if "-ij" in path.name]
    if len(found) != 1:
        state = f"holds both {' and '.join(names)}" if found else f"has no {' or '.join(names)}"
        raise WrfpostError(
            f"{folder}: {state}, so the turbines of run '{run.name}' are not known. Name the layout file "
            "that WRF read with `turbines:`, or make this run the `reference` if it has none."
        )
    return found[0]


def _table(run: StudyRun, folder: Path, kind: int, layout: Path) -> Turbine:
    path = run.input_file(folder / table_name(kind))
    if not path.is_file():
        raise WrfpostError(
            f"{path}: this table is missing, but {layout.name} has turbines of type {kind}. Put the table "
            "that WRF read beside it."
        )
    turbine = read_turbine_table(path)
    run.keep(path)
    return turbine


def _read(run: StudyRun, place: Path) -> tuple[TurbineList, dict[int, Turbine]]:
    """`place` is a folder, or a layout file with the tables beside it."""
    is_file = run.input_file(place).is_file()
    layout = read_turbine_list(run.input_file(place) if is_file else _layout_file(run, place))
    folder = place.parent if is_file else place
    tables = {kind: _table(run, folder, kind, layout.path) for kind in sorted(set(layout.types.tolist()))}
    run.keep(layout.path)
    return layout, tables


def _positions(run: StudyRun, layout: TurbineList, grid: Grid) -> np.ndarray:
    if layout.by_index:
        if run.run.is_cut and run.power_variable is None:
            raise WrfpostError(
                f"{layout.path}: its indices are of the whole grid, but the files of {run.run.label} are "
                "cut and have no POWER to check them by. Use uncut files."
            )
        return layout.positions[:, ::-1] - 1 - run.offset
    if grid.projection is None:
        raise WrfpostError(
            f"{layout.path}: gives latitudes and longitudes, but {run.run.label} is an idealised run. "
            "Point `turbines:` to its windturbines-ij.txt."
        )
    return np.column_stack(grid.index(*layout.positions.T))


def _fleet(study: Study, run: StudyRun, place: Path, grid: Grid) -> tuple[Fleet, int]:
    layout, tables = _read(run, place)
    position = _positions(run, layout, grid)
    inside = grid.contains(*position.T)
    if outside := np.flatnonzero(~inside).tolist():
        fault = (
            f"{layout.path}: {len(outside)} of its {counted(inside.size, 'turbine')} lie outside the grid of "
            f"{run.run.label} (row {listing((n + 1 for n in outside), 5)})."
        )
        if not inside.any():
            raise WrfpostError(f"{fault} Check the domain, and that latitude comes before longitude.")
        if study.outside_turbines == "refuse":
            raise WrfpostError(
                f"{fault} WRF skips such turbines without a word. Correct the layout, or set "
                "`outside_turbines: drop` to analyse the rest."
            )
        warn(f"{fault} They are left out of every result.")
    kinds = layout.types[inside]
    position = position[inside]
    types = {kind: table for kind, table in tables.items() if kind in kinds}
    rule = run.spec.curve_rule or run.scheme.curve_rule
    number = np.flatnonzero(inside) + 1
    unnamed = np.full(kinds.size, "", object)
    induction = run.induction if run.corrects_induction else None
    fleet = Fleet(types, rule, number, kinds, position, nearest(position), unnamed, run.scheme, induction)
    return fleet, len(outside)


def _check_rating(turbine: Turbine) -> None:
    most = turbine.power_kw.max() / 1000
    if abs(most / turbine.rated_power_mw - 1) > _RATING_SLACK:
        warn(
            f"{turbine.name}: its header gives {turbine.rated_power_mw:g} MW, but its curve reaches "
            f"{most:g} MW. Capacity and capacity factor follow the header; power and losses follow the "
            "curve."
        )


def read_fleets(study: Study, path: Path, runs: Runs, grid: Grid) -> tuple[dict[str, Fleet], dict[str, int]]:
    """Each run's fleet, which must be the same in all its cases and folders, and its turbines dropped."""
    fleets: dict[str, Fleet] = {}
    dropped = {}
    first_place: dict[str, Path] = {}
    for (case, name), run in runs.items():
        if name == study.reference:
            continue
        given = run.spec.turbines and resolve(run.spec.turbines.replace("{case}", case), path)
        others = [
            f for f in run.run.folders[1:] if any((f / n).is_file() for n in run.scheme.layout_files.values())
        ]
        for place in [given] if given else [run.run.folders[0], *others]:
            fleet, dropped[name] = _fleet(study, run, place, grid)
            known = fleets.setdefault(name, fleet)
            if fleet.scheme.name != known.scheme.name:
                raise WrfpostError(
                    f"{first_place[name]} was run with {known.scheme.label} and {place} with "
                    f"{fleet.scheme.label}, but both belong to the run '{name}'. Give each scheme a run of "
                    "its own, or name it with `scheme:` where a namelist is missing."
                )
            if fleet.identity() != known.identity():
                raise WrfpostError(
                    f"{first_place[name]} and {place} hold different turbines, but both belong to the run "
                    f"'{name}'. Give each layout a run of its own."
                )
            first_place.setdefault(name, place)
    for fleet in fleets.values():
        for turbine in fleet.types.values():
            _check_rating(turbine)
    return fleets, dropped
