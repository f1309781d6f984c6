"""Prepare the run folders of a wake study."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from wrfpost.core.errors import WrfpostError, warn
from wrfpost.core.output import OutputFolder, output_folder
from wrfpost.core.schemes import SCHEMES
from wrfpost.layouts.files import farms_geojson
from wrfpost.layouts.layout import Layout
from wrfpost.namelists.build import BUILD_FILE
from wrfpost.namelists.case.compose import fixed_files, input_text, wps_text
from wrfpost.namelists.case.jobs import JOB_SCRIPT, job_text, submit_text, tasks_per_node
from wrfpost.namelists.case.keys import columns
from wrfpost.namelists.folder import NAMELIST, check_folder
from wrfpost.workflows.case.plan import Plan, in_file, read_plan
from wrfpost.workflows.case.study import FARMS_FILE, all_farms, study_text

_REFUSED = ("turbines-outside", "turbines-in-boundary")  # only warnings in other people's folders
_PRODUCTS = (("WRF", "wrfout_d*", (NAMELIST, "wind*")), ("WPS", "met_em.d*", ("namelist.wps",)))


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
    """

    study: Path
    runs: pd.DataFrame
    domains: pd.DataFrame

    @property
    def output_gb(self) -> float:
        """The expected size of all WRF's output, before compression."""
        return float(self.runs["output_gb"].sum())


def _run_rows(plan: Plan) -> Iterator[dict[str, object]]:
    for segment in plan.segments:
        # After a restart the main stream skips the first frame, and the stream of lean output does not.
        first_frame = plan.output.lean or not segment.previous
        frames = (segment.end - segment.start) // plan.output.interval + first_frame
        for folder in plan.folders:
            for domain, run in enumerate(folder.runs, start=len(plan.model.domains.nests)):
                farms = folder.layout.farms if folder.layout and run.scheme else ()
                yield {
                    "case": segment.case or "all",
                    "run": run.name,
                    "folder": segment.folder(folder.name),
                    "domain": domain,
                    "scheme": run.scheme,
                    "tke_factor": folder.tke_factor if run.scheme and SCHEMES[run.scheme].adds_tke else None,
                    "turbines": sum(farm.types.size for farm in farms),
                    "start": segment.start,
                    "end": segment.end,
                    "frames": frames,
                    "output_gb": frames * plan.output.frame_bytes / 1e9,
                }


def _domain_table(plan: Plan) -> pd.DataFrame:
    model, steps = plan.model, [float(plan.model.time_step)]
    ratios = model.keys["parent_time_step_ratio"]
    for n, nest in enumerate(model.domains.nests[1:], start=1):
        steps.append(steps[nest.parent_id - 1] / columns(ratios, n + 1)[n])
    return pd.DataFrame(
        {
            "domain": n,
            "nx": g.nx,
            "ny": g.ny,
            "levels": model.keys["e_vert"],
            "dx_m": g.dx,
            "time_step_s": step,
        }
        for n, (g, step) in enumerate(zip(model.domains.grids(), steps, strict=True), start=1)
    )


def _write_script(results: OutputFolder, name: str, text: str) -> None:
    results.write_text(name, text)
    results.path(name).chmod(results.path(name).stat().st_mode | 0o110)


def _write_folders(plan: Plan, results: OutputFolder) -> None:
    model, job = plan.model, plan.case.job
    tasks, order = tasks_per_node(job, model.domains), []
    for folder in plan.folders:
        fixed = fixed_files(model, folder, plan.output, plan.ewp)
        for segment in plan.segments:
            name = segment.folder(folder.name)
            namelists = {
                NAMELIST: input_text(model, folder, segment, plan.output, plan.ewp),
                "namelist.wps": wps_text(model, folder, segment),
            }
            for file, text in (fixed | namelists).items():
                results.write_text(f"{name}/{file}", text)
            _write_script(results, f"{name}/{JOB_SCRIPT}", job_text(job, tasks, folder.name, segment))
            order.append((name, bool(segment.previous)))
    _write_script(results, "submit.sh", submit_text(job, order))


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


def _refuse_stale_output(results: OutputFolder) -> None:
    """What WPS and WRF have made must stay beside the files that made it."""
    tops = (results.root, results.staging)
    names = {path.parent.relative_to(top) for top in tops for path in top.rglob(BUILD_FILE)}
    for name in sorted(name for name in names if results.staging.name not in name.parts):
        old, new = results.root / name, results.staging / name
        for program, product, sources in _PRODUCTS:
            made_from = [path for pattern in sources for path in old.glob(pattern) if any(old.glob(product))]
            for path in made_from:
                if not (new / path.name).is_file() or (new / path.name).read_bytes() != path.read_bytes():
                    raise WrfpostError(
                        f"{old}: {program} has run here, with another {path.name} than the case now gives. "
                        f"Nothing was replaced. Choose another --out, or move the {product} files away."
                    )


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
        The folder for the run folders, study.yaml, runs.csv, domains.csv and the map.
    outlines
        A file of outlines that replaces the one that the layout recipes name.
    figures, overwrite
        Whether to draw the map, and whether to replace files that wrfpost did not write.
    """
    source = Path(case)
    with output_folder(out, "case", overwrite=overwrite) as results:
        plan = read_plan(source, Path(outlines) if outlines else None)
        results.write_text("study.yaml", study_text(plan, source))
        with in_file(source):
            _write_folders(plan, results)
            _check_folders(plan, results)
        _refuse_stale_output(results)
        runs, domains, farms = pd.DataFrame(_run_rows(plan)), _domain_table(plan), all_farms(plan)
        results.write_text(FARMS_FILE, farms_geojson(farms))
        results.write_table("runs.csv", runs)
        results.write_table("domains.csv", domains)
        if figures:
            _draw(plan, farms, results)
        results.write_provenance({"inputs": [source], "settings": plan.case.model_dump(mode="json")})
    return CaseResult(Path(out) / "study.yaml", runs, domains)
