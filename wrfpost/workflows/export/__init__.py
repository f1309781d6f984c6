"""`wrfpost export`: a finished study in the formats of other programs."""

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from wrfpost.core.defaults import EXPORTS
from wrfpost.core.errors import WrfpostError, listing, suggest, warn
from wrfpost.core.output import folder_to_write, output_folder
from wrfpost.study.results import StudyResults, open_results
from wrfpost.workflows.export.geojson import write_geojson
from wrfpost.workflows.export.geotiff import write_geotiffs
from wrfpost.workflows.export.latex import write_latex
from wrfpost.workflows.export.workbook import write_workbook

_WRITERS = dict(zip(EXPORTS, (write_geotiffs, write_geojson, write_workbook, write_latex), strict=True))
_ON_A_MAP = ("geotiff", "geojson")
_OTHER_NAMES = {"tif": "geotiff", "tiff": "geotiff", "excel": "xlsx", "workbook": "xlsx", "tex": "latex"}


def _formats(to: str | Sequence[str] | None, study: StudyResults) -> list[str]:
    given = to.split(",") if isinstance(to, str) else EXPORTS if to is None else to
    words = [str(word).strip().lower() for word in given] or [""]
    names = list(dict.fromkeys(_OTHER_NAMES.get(word, word) for word in words))
    if unknown := [name for name in names if name not in EXPORTS]:
        raise WrfpostError(f"--to: '{unknown[0]}' is not a format. {suggest(unknown[0], EXPORTS)}")
    mapped = [name for name in names if name in _ON_A_MAP]
    if not mapped or "crs" in study.fields.variables:
        return names
    fault = f"{study.out}: its idealised grid has no place on the Earth, which {listing(mapped)} would need."
    if to is not None:
        raise WrfpostError(f"{fault} Its maps are in fields.nc. Choose --to xlsx or latex.")
    warn(f"{fault} Its maps are in fields.nc.")
    return [name for name in names if name not in mapped]


def _warn_if_void(study: StudyResults) -> None:
    findings = study.tables.get("findings")
    if findings is not None and len(findings) and (void := findings[findings["voids_answer"]]).size:
        warn(
            f"{study.out}: a finding voids the results of {listing(void['run'].unique())}, and most exported "
            "files do not show that. Read the report first."
        )


def export_results(
    results: str | Path | StudyResults,
    out: str | Path,
    *,
    to: str | Sequence[str] | None = None,
    overwrite: bool = False,
) -> dict[str, list[Path]]:
    """Write a finished study for a GIS, a spreadsheet or a paper. Nothing is computed from WRF output.

    Parameters
    ----------
    results
        A study's results folder, or what `open_results` or `run_study` gave.
    out
        A folder. Each format gets its own folder in it, and an export of one leaves the others alone.
    to
        Any of "geotiff" (each map), "geojson" (wake outlines, turbines and farms), "xlsx" (one workbook with
        a sheet for each table) and "latex" (the report's tables). By default all four.
    overwrite
        Whether to replace files that wrfpost did not write, or that were edited.

    Returns
    -------
    dict
        The files that were written, by format.

    Examples
    --------
    >>> import wrfpost
    >>> [path.name for path in wrfpost.export_results("results", "export", to="geojson")["geojson"]]
    ['farms.geojson', 'turbines.geojson', 'wakes.geojson']
    """
    study = results if isinstance(results, StudyResults) else open_results(results)
    root = folder_to_write(out)
    formats = _formats(to, study)
    _warn_if_void(study)
    written = {}
    with ExitStack() as stack:
        for name in formats:
            folder = stack.enter_context(output_folder(root / name, "export", overwrite=overwrite))
            _WRITERS[name](study, folder)
            written[name] = [folder.root / path.name for path in sorted(folder.staging.iterdir())]
    return written
