"""Read a case file, and settle everything before a file is written."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import timedelta
from pathlib import Path
from typing import Any

from wrfpost.core.config import read_settings, resolve, validate_settings
from wrfpost.core.errors import WrfpostError
from wrfpost.core.ground import Ground
from wrfpost.core.schemes import build_schemes
from wrfpost.layouts.build import build_layout
from wrfpost.layouts.layout import Layout
from wrfpost.layouts.recipe import Recipe
from wrfpost.namelists.build import Build, source_build
from wrfpost.namelists.case.checkpoints import checkpoint_interval
from wrfpost.namelists.case.compose import folder_domains
from wrfpost.namelists.case.cost import Simulation
from wrfpost.namelists.case.era5 import Era5, plan_era5, takes_era5
from wrfpost.namelists.case.ewp import EwpBuild, ewp_build
from wrfpost.namelists.case.experiment import Folder, farm_names, farm_sets, plan_folders
from wrfpost.namelists.case.jobs import Task
from wrfpost.namelists.case.model import Model, build_model
from wrfpost.namelists.case.names import name_parts
from wrfpost.namelists.case.nudging import advise
from wrfpost.namelists.case.output import OutputPlan, plan_output
from wrfpost.namelists.case.periods import MAX_FOLDERS, Segment, plan_segments, read_periods
from wrfpost.namelists.case.ranks import Ranks, plan_ranks
from wrfpost.namelists.case.settings import Case, Period
from wrfpost.namelists.releases import parse_release
from wrfpost.readers.features import SUFFIXES as GIS_SUFFIXES
from wrfpost.readers.positions import holds_positions
from wrfpost.study.settings import Study
from wrfpost.workflows.case.groups import case_groups
from wrfpost.workflows.layout.request import read_request


@dataclass(frozen=True)
class Plan:
    """A case, worked out. Every folder is run over every segment."""

    case: Case
    layouts: dict[str, Layout]
    groups: dict[str, list[str]]
    periods: dict[str, Period]
    model: Model
    ewp: EwpBuild | None
    folders: list[Folder]
    segments: list[Segment]
    output: OutputPlan
    edge_cells: int
    ranks: Ranks
    tasks: list[Task]
    era5: Era5 | None

    @property
    def era5_folder(self) -> str:
        return _free_name("era5", self.folders, self.segments)

    @property
    def widest(self) -> Folder:
        """The folder with the most domains. Its met_em files serve the others too."""
        return max(self.folders, key=lambda folder: len(folder.runs))

    @property
    def tasks_by_period(self) -> list[list[Task]]:
        """The tasks that share each WPS job."""
        shared: list[list[Task]] = [[] for _ in self.segments]
        for task in self.tasks:
            shared[task.period].append(task)
        return shared


@contextmanager
def in_file(source: Path) -> Iterator[None]:
    """Put the case file's name before a message that names only a key."""
    try:
        yield
    except WrfpostError as error:
        raise WrfpostError(f"{source}: {error}") from None


def _written_layout(folder: Path) -> tuple[Recipe, Path]:
    """The turbines, tables and farms that `wrfpost layout` wrote, as they stand."""
    positions = folder / "windturbines.txt"
    if not (positions.is_file() and (folder / "farms.geojson").is_file()):
        raise WrfpostError(
            f"{folder}: lacks the windturbines.txt or farms.geojson that `wrfpost layout` writes. "
            "Name its results, a recipe, or a file of positions."
        )
    return Recipe(positions=positions.name, outlines="farms.geojson", resample=False), positions


def _recipe(given: Any, source: Path, outlines: Path | None) -> tuple[Recipe, Path]:
    """A recipe and its source, from keys, their file, a file of positions, or `wrfpost layout`'s folder."""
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
    return recipe.changed({"outlines": str(outlines.absolute())}) if outlines else recipe, source


def _edge_cells(case: Case, source: Path) -> int:
    """The cells on each side that the study leaves out. This also checks the keys under `study`."""
    for key in case.study.keys() & {"runs", "reference", "cases", "farms", "name_field", "spin_up", "splits"}:
        raise WrfpostError(f"{source}: study: {key} follows from the case file. Remove it here.")
    early = {key: value for key, value in case.study.items() if key != "comparisons"}
    stand_in = {"runs": {"a": "a", "b": "b"}, "reference": "a"}
    return validate_settings(Study, early | stand_in, f"{source}: study").edge_cells


def _read_case(source: Path) -> Case:
    """Read a case file. WRF's restart_interval, in minutes, is another way to say job > checkpoint."""
    case = read_settings(Case, source)
    keys = {name: dict(value) if isinstance(value, dict) else value for name, value in case.namelist.items()}
    group = keys.get("time_control")
    holder = group if isinstance(group, dict) and "restart_interval" in group else keys
    if "restart_interval" not in holder or case.job.checkpoint:
        return case
    minutes = holder.pop("restart_interval")
    if type(minutes) is not int or not 0 < minutes < 10**8:
        raise WrfpostError(
            f"{source}: namelist: restart_interval takes a whole number of minutes, above zero."
        )
    job = case.job.model_copy(update={"checkpoint": timedelta(minutes=minutes)})
    return case.model_copy(update={"namelist": keys, "job": job})


def _free_name(name: str, folders: list[Folder], segments: list[Segment]) -> str:
    """A name for a folder beside those of the runs and cases."""
    taken = {folder.name.lower() for folder in folders} | {segment.case.lower() for segment in segments}
    while name in taken:
        name += "_"
    return name


def _tasks(
    case: Case, model: Model, ranks: Ranks, folders: list[Folder], segments: list[Segment]
) -> list[Task]:
    """Every folder over every segment, with the segments of one simulation in a row."""
    wps = _free_name("wps", folders, segments)
    tasks = []
    for folder in folders:
        one_second = Simulation(model, folder_domains(model, folder).grids(), timedelta(seconds=1))
        slowness = one_second.core_seconds / ranks.total
        for period, segment in enumerate(segments):
            interval = checkpoint_interval(
                case.job, segment, model.forcing_interval, case.output.interval, slowness
            )
            tasks.append(Task(folder, segment, interval, period, segment.folder(wps)))
    return tasks


def read_plan(source: Path, outlines: Path | None, existing: Collection[str] = ()) -> Plan:
    """Work out the case that a file describes.

    `outlines` replaces those of its recipes, and `existing` names the folders that were written before.
    """
    case = _read_case(source)
    release = parse_release(case.wrf)
    edge_cells = _edge_cells(case, source)
    patched = source_build(resolve(case.ewp.registry, source)) if case.ewp and case.ewp.registry else Build()
    stock = source_build(resolve(case.registry, source)) if case.registry else Build()
    with in_file(source):
        if stock.release not in (None, release):
            raise WrfpostError(f"registry: that is WRF {stock.release}, but wrf is {release}. Correct one.")
        ewp = ewp_build(case, patched, stock, release)
    given = case.layouts or {"buildout": case.layout}
    existing = [*existing, str(case.study)]  # its comparisons name runs
    parts = name_parts(given, existing)
    recipes = {parts[name]: _recipe(recipe, source, outlines) for name, recipe in given.items()}
    layouts = {name: build_layout(*recipe) for name, recipe in recipes.items()}
    build = ewp.build if ewp else Build(release, registry=stock.registry)
    outlines_of_all = [farm.outline.geometry for layout in layouts.values() for farm in layout.farms]
    periods = read_periods(case, source, Ground.under(outlines_of_all), existing)
    longest = max(period.end - period.start for period in periods.values())
    with in_file(source):
        groups = case_groups(case, recipes.values(), farm_names(layouts))
        sets = farm_sets(case.experiment, layouts, groups, existing)
        folders = plan_folders(case.experiment, sets, release, build_schemes(build.ewp_option))
        model = build_model(case, source, build, list(layouts.values()), edge_cells, longest)
        segments = plan_segments(case, periods, model.forcing_interval)
        output = plan_output(case.output, build, model.domains.nests[-1], model.keys["e_vert"])
        if (count := len(folders) * len(segments)) > MAX_FOLDERS:
            raise WrfpostError(
                f"it makes {count:,} folders, and the limit is {MAX_FOLDERS:,}. Plan fewer runs."
            )
        if case.nudging is None:
            advise(model.keys, len(model.domains.nests), max(segment.simulated for segment in segments))
        ranks = plan_ranks(case.job, model)
        model = replace(model, keys=model.keys | ranks.keys)
        tasks = _tasks(case, model, ranks, folders, segments)
    era5 = plan_era5(model, segments) if takes_era5(model, case.job, segments) else None
    return Plan(
        case, layouts, groups, periods, model, ewp, folders, segments, output, edge_cells, ranks, tasks, era5
    )
