"""`run_study`: the main job, and what it works with."""

from pathlib import Path
from typing import TYPE_CHECKING

from wrfpost.core.config import read_settings
from wrfpost.core.host import is_command_line, load_for_good
from wrfpost.core.output import output_folder
from wrfpost.core.period import Moment
from wrfpost.extraction.pool import Pool
from wrfpost.plots.studio import Studio
from wrfpost.study.settings import Study

if TYPE_CHECKING:
    from wrfpost.study.results import StudyResults


def run_study(
    study: str | Path,
    out: str | Path,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    skip_damaged: bool = False,
    figures: bool = True,
    overwrite: bool = False,
    start: Moment = None,
    end: Moment = None,
) -> "StudyResults":
    """Turn WRF runs with and without wind farms into loss tables, wake maps and a report.

    Parameters
    ----------
    study
        The study file.
    out
        The folder for the results and the cache. A second call reads only what is new or changed.
    workers
        How many frames to work on at once. By default one for each core, up to four.
    scheduler
        A dask scheduler's address or file, or "slurm" or "pbs" to submit the workers as batch jobs.
    skip_damaged
        Leave out damaged files and frames, and report the gap, instead of stopping.
    figures
        Whether to draw the figures. If not, earlier ones stay where they still show the results.
    overwrite
        Whether to replace files in `out` that wrfpost did not write, or that were edited.
    start, end
        The first and the last time to use, in UTC, in place of those of the study's `period`. A year, a month
        or a day counts whole.

    Returns
    -------
    StudyResults

    Notes
    -----
    Loss = 100 (1 − net / gross), where net is WRF's POWER and gross is the turbines' curves in the wind of
    the reference. The methods are those of Pryor and Barthelmie (2024) and Rosencrans et al. (2024).

    Examples
    --------
    >>> import wrfpost
    >>> july = wrfpost.run_study("sample/study.yaml", "july", start="2020-07", figures=False)
    >>> round(float(july.loss_split.query("case == 'all'")["external_percent"].iloc[0]))
    44
    """
    path = Path(study)
    settings = read_settings(Study, path).during(start, end)
    wishes = settings.figures
    if figures and wishes.font:
        from wrfpost.plots.style import check_font

        check_font(wishes.font, f"{path}: figures > font: ")
    with (
        output_folder(out, "run", overwrite=overwrite) as folder,
        Pool(workers, scheduler) as pool,
        Studio(folder, wishes.look, only=wishes.only, workers=pool.workers, draws=figures) as studio,
    ):
        # Loaded only now, so that the studio's processes load what they need meanwhile.
        if is_command_line():
            load_for_good("wrfpost.study.steps")
        from wrfpost.study.steps import take_steps

        return take_steps(settings, path, folder, pool, skip_damaged, studio)
