"""Filling a study's cache ahead of its analysis: in one job, in a job array, or while WRF runs."""

from datetime import timedelta
from pathlib import Path

from wrfpost.core.config import read_settings
from wrfpost.core.errors import WrfpostError, collect_warnings
from wrfpost.core.output import folder_to_write
from wrfpost.core.period import Moment
from wrfpost.core.units import parse_duration
from wrfpost.extraction.follow import follow_runs
from wrfpost.extraction.pool import Pool
from wrfpost.study.fill import fill_cache
from wrfpost.study.inputs.runs import RunKey, sources
from wrfpost.study.inputs.study import read_inputs
from wrfpost.study.plan import plan_study
from wrfpost.study.settings import Study


def _fill(
    study: Study,
    path: Path,
    cache: Path,
    pool: Pool,
    skip_damaged: bool,
    part: tuple[int, int] | None = None,
    growing: bool = False,
) -> int:
    inputs = read_inputs(study, path, cache, pool, skip_damaged=skip_damaged, growing=growing)
    wanted = plan_study(inputs).wanted
    return fill_cache(inputs, wanted, pool, skip_damaged=skip_damaged, part=part).extracted


def _so_far(study: Study, case: str, ready: list[str]) -> Study:
    """The study of one case, with the runs that have output, and nothing that needs the others."""
    cases = {case: 1.0} if study.cases else {}
    runs = {name: study.runs[name] for name in ready}
    return study.model_copy(update={"cases": cases, "runs": runs, "splits": [], "clusters": {}, "groups": {}})


def _follow(
    study: Study, path: Path, cache: Path, pool: Pool, skip_damaged: bool, patience: timedelta
) -> int:
    """Extract each file once WRF has begun the next, until all runs are complete or idle."""

    def extract(case: str, ready: list[str]) -> int:
        if study.reference not in ready or len(ready) == 1:
            return 0
        return _fill(_so_far(study, case, ready), path, cache, pool, skip_damaged, growing=True)

    found = sources(study, path)
    cases = {case: {name: found[RunKey(case, name)] for name in study.runs} for case in study.weights}
    return follow_runs(cases, patience, extract)


def extract_study(
    study: str | Path,
    out: str | Path,
    *,
    part: tuple[int, int] | None = None,
    follow: str | timedelta | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    skip_damaged: bool = False,
    start: Moment = None,
    end: Moment = None,
) -> int:
    """Fill the cache of a study, so that `run_study` with the same `out` reads no WRF output.

    Parameters
    ----------
    study, out, workers, scheduler, skip_damaged, start, end
        As for `run_study`.
    part
        (k, n): do only the k-th of n shares, counted from 1. The n jobs may run at once.
    follow
        Keep up with runs that WRF is still writing. It ends when WRF's logs say that every segment of
        each is complete, or when nothing was written for this long, such as "30min".

    Returns
    -------
    int
        The number of frames in the parts that were written.

    Examples
    --------
    >>> import wrfpost
    >>> wrfpost.extract_study("sample/study.yaml", "july", start="2020-07-06T08:00")  # 2 frames of 3 runs
    6
    """
    path, cache = Path(study), folder_to_write(out) / "cache"
    if part is not None and not 1 <= part[0] <= part[1]:
        raise WrfpostError(
            f"--part {part[0]}/{part[1]}: shares are counted from 1 to their number, as in 3/20."
        )
    if part is not None and follow is not None:
        raise WrfpostError("Give --part or --follow, not both.")
    settings = read_settings(Study, path).during(start, end)
    with collect_warnings(), Pool(workers, scheduler) as pool:
        count = (
            0
            if follow is None
            else _follow(settings, path, cache, pool, skip_damaged, parse_duration(follow))
        )
        return count + _fill(settings, path, cache, pool, skip_damaged, part)
