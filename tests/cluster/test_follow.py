"""Following runs in segments. WRF is played by steps, of which one is taken whenever the follower waits."""

import shutil
from datetime import timedelta

import pytest
import yaml
from support import studies
from support.wrf_output import named

from wrfpost import WrfpostError, WrfpostWarning, extract_study
from wrfpost.extraction import follow
from wrfpost.extraction.index import Source


class Clock:
    def __init__(self):
        self.seconds = 0.0
        self.steps = []

    def monotonic(self):
        return self.seconds

    def sleep(self, seconds):
        self.seconds += seconds
        if self.steps:
            self.steps.pop(0)()


@pytest.fixture
def clock(monkeypatch):
    monkeypatch.setattr(follow, "time", Clock())
    return follow.time


@pytest.fixture
def run(tmp_path):
    """A run of two segments, as they are before any job has started."""
    for name in ("first", "second"):
        (tmp_path / "run" / name).mkdir(parents=True)
        (tmp_path / "run" / name / "namelist.input").touch()
    return tmp_path / "run"


def output(folder, *hours):
    paths = [folder / f"wrfout_d01_2020-01-01_{hour:02}_00_00" for hour in hours]
    for path in paths:
        with path.open("a") as stream:
            stream.write("a frame")
    return paths


def finish(folder):
    (folder / "rsl.out.0000").write_text("d01 2020-01-01_06:00:00 wrf: SUCCESS COMPLETE WRF\n")


def look(run, pattern="run/*"):
    return follow.look_at(Source(run.parent, pattern, None, None))


def watch(run, extract=lambda case, names: 0):
    cases = {"all": {"run": Source(run.parent, "run/*", None, None)}}
    return follow.follow_runs(cases, timedelta(minutes=30), extract)


@pytest.mark.parametrize("pattern", ["run/*", "run/*/wrfout_d01*"])
def test_a_run_is_complete_only_when_every_segment_is(run, pattern):
    first = output(run / "first", 0, 1)
    finish(run / "first")
    assert look(run, pattern).unfinished == [run / "second"]
    (run / "second/rsl.out.0000").write_text("real_em: SUCCESS COMPLETE REAL_EM INIT\n")
    second = output(run / "second", 2, 3)
    assert look(run, pattern).whole == {*first, second[0]}
    assert look(run, pattern).unfinished == [run / "second"]
    finish(run / "second")
    assert look(run, pattern).unfinished == [] and look(run, pattern).whole == {*first, *second}


def test_a_later_segment_may_finish_first(run):
    first = output(run / "first", 0, 1)
    second = output(run / "second", 2, 3)
    finish(run / "second")
    assert look(run).unfinished == [run / "first"] and look(run).whole == {first[0], *second}


def test_a_purged_segment_and_a_folder_of_notes_are_not_waited_for(run):
    (run / "notes").mkdir()
    (run / "notes/plan.txt").touch()
    (run / "third").mkdir()
    output(run / "second", 2)
    finish(run / "first")
    finish(run / "second")
    assert look(run).unfinished == [run / "third"]


def test_a_run_whose_folder_is_yet_to_be_made_is_waited_for(run):
    assert look(run, "later").unfinished == [run.parent / "later"]


def test_files_are_taken_once_each_time_that_more_are_whole(run, clock, recwarn):
    taken = []

    def extract(case, names):
        taken.append((names, len(look(run).whole)))
        return 10

    queued = [lambda: None] * 50
    clock.steps = [
        lambda: output(run / "first", 0, 1),
        lambda: output(run / "first", 1),
        lambda: finish(run / "first"),
        *queued,
        lambda: output(run / "second", 2),
        *queued,
        lambda: finish(run / "second"),
    ]
    assert watch(run, extract) == 30
    assert taken == [([], 0), (["run"], 1), (["run"], 2)]
    assert not clock.steps and not recwarn


def test_a_log_that_grows_is_a_sign_of_life_and_silence_is_reported(run, clock):
    output(run / "second", 2)
    finish(run / "second")
    log = run / "first/rsl.error.0000"
    clock.steps = [lambda count=count: log.write_text("Timing for main\n" * count) for count in range(120)]
    with pytest.warns(WrfpostWarning, match=r"Nothing was written for 30min.* finished in \S*run/first\. "):
        watch(run)
    assert clock.seconds == 3600 + 1800


def test_files_that_wrf_takes_back_are_no_fault_but_other_errors_are(run, clock):
    paths = output(run / "first", 0, 1, 2)
    errors = ["removed while it was read", "is corrupt"]

    def extract(case, names):
        for path in paths[1:]:
            path.unlink(missing_ok=True)
        raise WrfpostError(errors.pop(0))

    with pytest.raises(WrfpostError, match="is corrupt"):
        watch(run, extract)


def test_the_folders_that_case_writes_are_all_waited_for(cli, repository, tmp_path):
    case = yaml.safe_load((repository / "namelists/starter.yaml").read_text())
    shutil.copy(repository / "namelists/starter-farms.geojson", tmp_path)
    period = {"start": "2020-07-05T01:00", "end": "2020-07-05T03:00"}
    (tmp_path / "case.yaml").write_text(yaml.safe_dump(case | {"segments": "1h", "period": period}))
    done = cli("case", tmp_path / "case.yaml", "--no-figures", "--out", tmp_path / "runs")
    assert done.code == 0, done.err
    for name, spec in yaml.safe_load((tmp_path / "runs/study.yaml").read_text())["runs"].items():
        segments = sorted(path.parent for path in (tmp_path / "runs" / name).glob("*/namelist.input"))
        found = follow.look_at(Source(tmp_path / "runs", spec["path"], spec["domain"], None))
        assert len(segments) > 1 and found.unfinished == segments


def test_a_study_in_segments_with_a_job_that_goes_on_from_a_checkpoint(tmp_path, clock):
    whole = studies.make_study(tmp_path / "whole", air=True)
    live = tmp_path / "live"
    runs = ("nofarm", "farms")
    for name in runs:
        for segment in ("first", "second"):
            shutil.copytree(
                whole.parent / name, live / name / segment, ignore=shutil.ignore_patterns("wrfout*")
            )
    study = studies.write_study(live, runs={name: f"{name}/*" for name in runs})

    def write(segment, minute, share=1.0):
        for name in runs:
            data = named(whole.parent / name, minute).read_bytes()
            named(live / name / segment, minute).write_bytes(data[: int(share * len(data))])

    def take_back(*minutes):
        assert list(live.glob("out/cache/all/farms/wind-*/*.nc"))
        for name in runs:
            for minute in minutes:
                named(live / name / "first", minute).unlink()

    clock.steps = [
        lambda: write("second", 360),
        lambda: [finish(live / name / "second") for name in runs],
        lambda: (write("first", 0), write("first", 180, share=0.5)),
        lambda: take_back(0, 180),
        lambda: write("first", 0, share=0.5),
        lambda: (write("first", 0), write("first", 180)),
        lambda: [finish(live / name / "first") for name in runs],
    ]
    assert extract_study(study, live / "out", follow="30min", workers=1) >= 2 * studies.MINUTES.size
    assert not clock.steps and extract_study(study, live / "out") == 0
    expected = studies.results_text(studies.run(whole).out)
    assert "losses.csv" in expected and studies.results_text(studies.run(study).out) == expected
