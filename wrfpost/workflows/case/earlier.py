"""Keep what WPS and WRF have made beside the files that made it."""

import re
from pathlib import Path

from wrfpost.core.errors import WrfpostError
from wrfpost.core.output import OutputFolder
from wrfpost.namelists.case.jobs import JOB_SCRIPT, RESUME_MARK
from wrfpost.namelists.folder import NAMELIST
from wrfpost.readers.job_logs import wps_has_finished

_PRODUCTS = (("WRF", "wrfout_d*", (NAMELIST, "wind*")), ("WPS", "met_em.d*", ("namelist.wps",)))
# These say how a run is carried out and stored. They may change on the way, since its results do not.
_HOW_IT_RUNS = re.compile(rb"\s*(restart_interval|nproc_[xy]|frames_per_\w+) *=")


def _content(path: Path) -> list[bytes] | None:
    if not path.is_file():
        return None
    lines = path.read_bytes().splitlines()
    return [line for line in lines if not _HOW_IT_RUNS.match(line) and RESUME_MARK.encode() not in line]


def earlier_folders(results: OutputFolder) -> set[str]:
    """The names of the folders that may hold runs: at the top, or in that of a flow case."""
    return {path.name for pattern in ("*", "*/*") for path in results.root.glob(pattern) if path.is_dir()}


def refuse_stale_output(results: OutputFolder) -> None:
    """Refuse new files that would misdescribe the output in their folder."""
    tops = (results.root, results.staging)
    names = {path.parent.relative_to(top) for top in tops for path in top.rglob(JOB_SCRIPT)}
    for name in sorted(name for name in names if results.staging.name not in name.parts):
        old = results.root / name
        for program, product, sources in _PRODUCTS:
            if not any(path.exists() for path in old.glob(product)):
                continue
            if not (old / NAMELIST).is_file() and not wps_has_finished(old):
                continue  # its job starts again from nothing
            for path in (path for pattern in sources for path in old.glob(pattern)):
                if _content(results.staging / name / path.name) != _content(path):
                    raise WrfpostError(
                        f"{old}: {program} has run here, with another {path.name} than the case now gives. "
                        f"Nothing was replaced. Choose another --out, or move the {product} files away."
                    )
