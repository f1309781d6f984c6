"""Read a case file, and settle everything before a file is written."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from wrfpost.core.config import read_settings, resolve, validate_settings
from wrfpost.core.errors import WrfpostError
from wrfpost.core.output import file_name
from wrfpost.core.schemes import build_schemes
from wrfpost.layouts.build import build_layout
from wrfpost.layouts.layout import Layout
from wrfpost.layouts.recipe import Recipe
from wrfpost.namelists.build import Build, source_build
from wrfpost.namelists.case.ewp import EwpBuild, ewp_build
from wrfpost.namelists.case.experiment import Folder, plan_folders
from wrfpost.namelists.case.model import Model, build_model
from wrfpost.namelists.case.output import OutputPlan, plan_output
from wrfpost.namelists.case.periods import MAX_FOLDERS, Segment, plan_segments, read_periods
from wrfpost.namelists.case.settings import Case, Period
from wrfpost.namelists.releases import parse_release
from wrfpost.readers.features import SUFFIXES as GIS_SUFFIXES
from wrfpost.readers.positions import holds_positions
from wrfpost.study.settings import Study
from wrfpost.workflows.layout.request import read_request


@dataclass(frozen=True)
class Plan:
    """A case, worked out. Every folder is run over every segment."""

    case: Case
    layouts: dict[str, Layout]
    periods: dict[str, Period]
    model: Model
    ewp: EwpBuild | None
    folders: list[Folder]
    segments: list[Segment]
    output: OutputPlan
    edge_cells: int


@contextmanager
def in_file(source: Path) -> Iterator[None]:
    """Put the case file's name before a message that names only a key."""
    try:
        yield
    except WrfpostError as error:
        raise WrfpostError(f"{source}: {error}") from None


def _written_layout(folder: Path) -> Layout:
    """The turbines, tables and farms that `wrfpost layout` wrote, as they stand."""
    positions = folder / "windturbines.txt"
    if not (positions.is_file() and (folder / "farms.geojson").is_file()):
        raise WrfpostError(
            f"{folder}: lacks the windturbines.txt or farms.geojson that `wrfpost layout` writes. "
            "Name its results, a recipe, or a file of positions."
        )
    return build_layout(Recipe(positions=positions.name, outlines="farms.geojson", resample=False), positions)


def _layout(given: Any, source: Path, outlines: Path | None) -> Layout:
    """The layout of a recipe's keys, of its file, of a file of positions, or of `wrfpost layout`'s folder."""
    if not isinstance(given, str):
        recipe = validate_settings(Recipe, given, f"{source}: layout")
    elif (path := resolve(given, source)).is_dir():
        return _written_layout(path)
    elif path.suffix.lower() in GIS_SUFFIXES and path.is_file() and not holds_positions(path):
        raise WrfpostError(
            f"{source}: layout: {given} holds only outlines. Write {{outlines: {given}, spacing: 7D}}."
        )
    else:
        source, recipe = path, read_request(path, (), {}, {}).recipe
    return build_layout(
        recipe.changed({"outlines": str(outlines.absolute())}) if outlines else recipe, source
    )


def _edge_cells(case: Case, source: Path) -> int:
    """The cells on each side that the study leaves out. This also checks the keys under `study`."""
    for key in case.study.keys() & {"runs", "reference", "cases", "farms", "name_field", "spin_up", "splits"}:
        raise WrfpostError(f"{source}: study: {key} follows from the case file. Remove it here.")
    early = {key: value for key, value in case.study.items() if key != "comparisons"}
    stand_in = {"runs": {"a": "a", "b": "b"}, "reference": "a"}
    return validate_settings(Study, early | stand_in, f"{source}: study").edge_cells


def read_plan(source: Path, outlines: Path | None) -> Plan:
    """Work out the case that a file describes. `outlines` replaces those of its recipes."""
    case = read_settings(Case, source)
    release, periods, edge_cells = (
        parse_release(case.wrf),
        read_periods(case, source),
        _edge_cells(case, source),
    )
    patched = source_build(resolve(case.ewp.registry, source)) if case.ewp and case.ewp.registry else Build()
    stock = source_build(resolve(case.registry, source)) if case.registry else Build()
    with in_file(source):
        if stock.release not in (None, release):
            raise WrfpostError(f"registry: that is WRF {stock.release}, but wrf is {release}. Correct one.")
        ewp = ewp_build(case, patched, stock, release)
    given = case.layouts or {"buildout": case.layout}
    layouts = {file_name(name): _layout(recipe, source, outlines) for name, recipe in given.items()}
    build = ewp.build if ewp else Build(release, registry=stock.registry)
    longest = max(period.end - period.start for period in periods.values())
    with in_file(source):
        folders = plan_folders(case.experiment, layouts, release, build_schemes(build.ewp_option))
        model = build_model(case, source, build, list(layouts.values()), edge_cells, longest)
        segments = plan_segments(case, periods, model.forcing_interval)
        output = plan_output(case.output, build, model.domains.nests[-1], model.keys["e_vert"])
        if (count := len(folders) * len(segments)) > MAX_FOLDERS:
            raise WrfpostError(
                f"it makes {count:,} folders, and the limit is {MAX_FOLDERS:,}. Plan fewer runs."
            )
    return Plan(case, layouts, periods, model, ewp, folders, segments, output, edge_cells)
