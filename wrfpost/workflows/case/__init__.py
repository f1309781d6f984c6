"""Prepare the run folders of a wake study."""

from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from wrfpost.core.errors import WrfpostError, warn
from wrfpost.core.output import OutputFolder, output_folder
from wrfpost.layouts.files import farms_geojson
from wrfpost.layouts.layout import Layout
from wrfpost.namelists.case import era5
from wrfpost.namelists.case.compose import fixed_files, input_text, wps_text
from wrfpost.namelists.case.jobs import JOB_SCRIPT, era5_text, job_text, submit_text, wps_job_text
from wrfpost.namelists.folder import NAMELIST, check_folder
from wrfpost.workflows.case.earlier import earlier_folders, refuse_stale_output
from wrfpost.workflows.case.plan import Plan, in_file, read_plan
from wrfpost.workflows.case.study import FARMS_FILE, all_farms, study_text
from wrfpost.workflows.case.tables import disk_table, domain_table, job_table, run_table

_REFUSED = ("turbines-outside", "turbines-in-boundary")  # only warnings in other people's folders


@dataclass(frozen=True)
class CaseResult:
    """What `prepare_case` wrote.

    Attributes
    ----------
    study
        The study file that analyses the runs.
    runs
        A row for each run in each folder, as in runs.csv.
    domains
        A row for each grid, from the outermost, as in domains.csv.
    jobs
        A row for each folder in which WRF runs, with its ranks and estimated hours, as in jobs.csv.
    disk
        The estimated size of each kind of file, as in disk.csv.
    era5
        The script that fetches the forcing, unless the case is driven by other data.
    """

    study: Path
    runs: pd.DataFrame
    domains: pd.DataFrame
    jobs: pd.DataFrame = field(default_factory=pd.DataFrame)
    disk: pd.DataFrame = field(default_factory=pd.DataFrame)
    era5: Path | None = None

    @property
    def output_gb(self) -> float:
        """The expected size of all WRF's output, before compression."""
        return float(self.runs["output_gb"].sum())


def _write_script(results: OutputFolder, name: str, text: str) -> None:
    results.write_text(name, text)
    results.path(name).chmod(results.path(name).stat().st_mode | 0o110)


def _write_folders(plan: Plan, results: OutputFolder) -> None:
    model = plan.model
    second_sst = plan.case.forcing.sst is not None
    fixed = {folder.name: fixed_files(model, folder, plan.output, plan.ewp) for folder in plan.folders}
    for task in plan.tasks:
        namelists = {
            NAMELIST: input_text(model, task.folder, task.segment, task.checkpoint, plan.output, plan.ewp),
            "namelist.wps": wps_text(model, task.folder, task.segment, second_sst),
        }
        for file, text in (fixed[task.folder.name] | namelists).items():
            results.write_text(f"{task.name}/{file}", text)
        domains = len(model.domains.nests) + len(task.folder.runs) - 1
        _write_script(results, f"{task.name}/{JOB_SCRIPT}", job_text(plan.case, task, plan.ranks, domains))
    for tasks in plan.tasks_by_period:
        wps = tasks[0].wps
        results.write_text(f"{wps}/namelist.wps", wps_text(model, plan.widest, tasks[0].segment, second_sst))
        script = wps_job_text(plan.case, model, tasks, plan.era5, plan.era5_folder)
        _write_script(results, f"{wps}/{JOB_SCRIPT}", script)
    _write_script(results, "submit.sh", submit_text(plan.case.job, plan.tasks))
    if plan.era5:
        _write_script(results, era5.SCRIPT, era5_text(plan.case.job, plan.era5, plan.era5_folder))


def _check_folders(plan: Plan, results: OutputFolder) -> None:
    """Put what was written through `wrfpost check`. Later segments differ only in their dates."""
    for segment in plan.segments[:2]:
        for folder in plan.folders:
            for found in check_folder(results.staging / segment.folder(folder.name), plan.model.target.build):
                message = f"{found.problem} {found.consequence} {found.remedy}"
                if found.severity == "error" or found.code in _REFUSED:
                    raise WrfpostError(f"in the {found.file.name} of {folder.name}, {message}")
                if found.severity == "warning":
                    warn(f"{found.file.name}: {message}")


def _draw(plan: Plan, farms: Layout, results: OutputFolder) -> None:
    from wrfpost.plots.domains import domains_figure
    from wrfpost.plots.style import save_figure

    lat, lon = farms.turbines[["lat", "lon"]].to_numpy().T
    figure = domains_figure(
        plan.model.domains.grids(), farms.outlines, lat, lon, plan.edge_cells, plan.case.name
    )
    save_figure(figure, results.path("figures/domains"))


def prepare_case(
    case: str | Path,
    out: str | Path,
    *,
    outlines: str | Path | None = None,
    figures: bool = True,
    overwrite: bool = False,
) -> CaseResult:
    """Write a folder for each case and run, ready for WPS and WRF, and the study that analyses them.

    Every folder is checked as `check_run` does, and nothing is written if that finds an error.

    Parameters
    ----------
    case
        The case file.
    out
        The folder for the run folders, the scripts, study.yaml, the tables and the map.
    outlines
        A file of outlines that replaces the one that the layout recipes name.
    figures, overwrite
        Whether to draw the map, and whether to replace files that wrfpost did not write.

    Examples
    --------
    >>> import wrfpost
    >>> wrfpost.prepare_case("namelists/starter.yaml", "starter", figures=False).runs["run"].tolist()
    ['nofarm', 'buildout', 'East_alone']
    """
    source = Path(case)
    with output_folder(out, "case", overwrite=overwrite) as results:
        plan = read_plan(source, Path(outlines) if outlines else None, earlier_folders(results))
        results.write_text("study.yaml", study_text(plan, source))
        with in_file(source):
            _write_folders(plan, results)
            _check_folders(plan, results)
        refuse_stale_output(results)
        runs = run_table(plan)
        tables = {
            "runs": runs,
            "domains": domain_table(plan),
            "jobs": job_table(plan),
            "disk": disk_table(plan, runs["output_gb"].sum()),
        }
        for name, table in tables.items():
            results.write_table(f"{name}.csv", table)
        farms = all_farms(plan)
        results.write_text(FARMS_FILE, farms_geojson(farms))
        if figures:
            _draw(plan, farms, results)
        results.write_provenance({"inputs": [source], "settings": plan.case.model_dump(mode="json")})
    return CaseResult(Path(out) / "study.yaml", era5=Path(out) / era5.SCRIPT if plan.era5 else None, **tables)
