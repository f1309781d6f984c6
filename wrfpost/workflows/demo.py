"""The main job on the sample that ships with wrfpost."""

import filecmp
import shutil
from pathlib import Path

from wrfpost.core.output import atomic_file, folder_to_write
from wrfpost.study.results import StudyResults
from wrfpost.study.run import run_study

SAMPLE = Path(__file__).parents[1] / "sample"


def run_demo(
    out: str | Path = "wrfpost-demo", *, figures: bool = True, overwrite: bool = False
) -> StudyResults:
    """Copy the sample runs to `out`/sample, where they can be tried with any command, and analyse them.

    The sample is output of WRF 4.2.2 with the Fitch scheme. Its physics is real, its weather is
    idealised, and its three farms are fictional. See `run_study` for the options.
    """
    copy = folder_to_write(out) / "sample"
    for source in sorted(path for path in SAMPLE.rglob("*") if path.is_file()):
        target = copy / source.relative_to(SAMPLE)
        if not (target.is_file() and filecmp.cmp(source, target, shallow=False)):
            with atomic_file(target, overwrite=overwrite) as temporary:
                shutil.copyfile(source, temporary)
    return run_study(copy / "study.yaml", out, figures=figures, overwrite=overwrite)
