"""The job scripts, run against stand-in programs, and what `wrfpost status` says of them."""

import os
import shutil
import subprocess
from datetime import datetime, timedelta

import pytest
from support.cases import DAY, Cluster, case_maker, program
from support.slurm import real_slurm, wait_for

from wrfpost import WrfpostError, run_status

HOSTILE = "<b>=1+1</b>; $(x) 'é'"
SMALL = {"domains": {"ratios": [3], "margin": "10km"}, "output": {"interval": "1h"}, "spin_up": 0}
CHAIN = {"segments": "12h", "restarts": True}


@pytest.fixture
def cluster(tmp_path, monkeypatch):
    cluster = Cluster(tmp_path / "cluster")
    for name in ("PATH", "QUEUE"):
        monkeypatch.setenv(name, cluster.environment[name])
    return cluster


@pytest.fixture
def make(tmp_path, repository):
    prepare = case_maker(tmp_path, repository)
    return lambda job=(), **keys: prepare(job={"checkpoint": "3h", **dict(job)}, **SMALL | keys)


def states(out):
    return dict(run_status(out)[["folder", "state"]].to_numpy())


def row(out, folder):
    return run_status(out).set_index("folder").loc[folder]


def starts(folder):
    return [int(line[11:13]) for line in (folder / "starts").read_text().split()]


def frames(folder):
    return [time for path in sorted(folder.glob("wrfout*")) for time in path.read_text().split()]


def hours(count):
    return [f"{datetime(2020, 7, 5) + timedelta(hours=n):%Y-%m-%d_%H:%M:%S}" for n in range(count + 1)]


@pytest.mark.parametrize("scheduler", ["slurm", "pbs"])
def test_a_chain_that_meets_its_wall_time_finishes_unaided(make, cluster, scheduler):
    out = make({"scheduler": scheduler}, **CHAIN)
    first = out / "buildout/2020-07-05_0000"
    namelist = (first / "namelist.input").read_bytes()
    (first / "trouble").write_text("4 SIGUSR1\n9 SIGUSR1")  # the second time, while it writes a checkpoint
    assert cluster.bash(out / "submit.sh").returncode == 0
    assert set(states(out).values()) == {"queued"}
    cluster.run_all()
    assert set(states(out).values()) == {"finished"}
    assert starts(first) == [0, 3, 6] and frames(first) == hours(12)
    assert starts(out / "buildout/2020-07-05_1200") == [12]
    assert (first / "namelist.input").read_bytes() == namelist
    assert [path.name[-8:] for path in first.glob("wrfrst*")] == ["12:00:00"] * 2
    assert (cluster.calls.count("metgrid"), cluster.calls.count("real")) == (2, 4)


def test_a_real_slurm_takes_a_broken_chain_to_its_end(tmp_path, make):
    """Slurm drops the later segment when the first job stops early, and the last job puts it back."""
    stand_ins = Cluster(tmp_path / "cluster").environment
    variables = [f"{name}={value}" for name, value in stand_ins.items() if name != "PATH"]
    out = make({"launcher": "", "tasks_per_node": 1}, **CHAIN)
    (out / "buildout/2020-07-05_0000/trouble").write_text("4 SIGUSR1")
    with real_slurm() as slurm:
        slurm.run("env", *variables, "bash", str(out / "submit.sh"))
        slurm.run("env", *variables, "bash", str(out / "submit.sh"))
        wait_for(lambda: not slurm.jobs("PENDING,RUNNING,COMPLETING"), "an empty queue", 400)
    assert set(states(out).values()) == {"finished"}
    assert [starts(folder) for folder in sorted(out.glob("[bn]*/2020*"))] == [[0, 3], [12], [0], [12]]


def test_a_job_that_got_nowhere_is_not_submitted_again(make, cluster):
    out = make()
    (out / "nofarm/trouble").write_text("4 SIGUSR1\n5 SIGUSR1")
    cluster.bash(out / "submit.sh")
    cluster.run_all()
    assert starts(out / "nofarm") == [0, 3]
    assert row(out, "nofarm").state == "failed" and "before a checkpoint" in row(out, "nofarm").detail


@pytest.mark.parametrize(
    ("event", "state", "detail"),
    [("SIGTERM", "stopped", "cancelled"), ("SIGKILL", "failed", "killed"), ("cfl", "failed", "unstable")],
)
def test_a_run_that_ends_early_waits_for_the_user_and_then_goes_on(make, cluster, cli, event, state, detail):
    out = make(**CHAIN)
    name = "nofarm/2020-07-05_0000"
    (out / name / "trouble").write_text(f"8 {event}")
    cluster.bash(out / "submit.sh")
    cluster.run_all()
    found = row(out, name)
    assert (found.state, found.reached, round(found.done_percent)) == (state, datetime(2020, 7, 5, 8), 67)
    assert detail in found.detail and states(out)["nofarm/2020-07-05_1200"] == "not started"
    assert cli("status", out).code == (state == "failed")
    make({"checkpoint": "4h", "walltime": "20h"}, **CHAIN)
    cluster.bash(out / "submit.sh")
    assert len(cluster.queued) == 2
    cluster.run_all()
    assert starts(out / name) == [0, 6] and frames(out / name) == hours(12)
    assert set(states(out).values()) == {"finished"}


def test_submitting_again_leaves_queued_and_running_jobs_alone(make, cluster):
    out = make()
    cluster.bash(out / "submit.sh")
    cluster.bash(out / "submit.sh")
    cluster.bash(out / "submit.sh", SCHEDULER_DOWN="yes")
    assert cluster.queued == [1, 2, 3]
    cluster.run_next()
    # While the job of nofarm is at work, the user tries every way to start it again.
    meddle = f'cd "{out}"; bash submit.sh; SLURM_JOB_ID=9 bash nofarm/job.sh; bash nofarm/job.sh'
    program(cluster.root / "bin/srun", f'[[ $1 != *wrf.exe ]] || ({meddle}); exec "$@"')
    cluster.run_next()
    assert cluster.queued == [3] and starts(out / "nofarm") == [0]
    assert (out / "nofarm/wrf.log").read_text().count("Job 2 is at work") == 2


def test_a_running_job_shows_how_far_it_is(make, cluster):
    out = make({"scheduler": "none"})
    (out / "nofarm/trouble").write_text("6 pause")
    os.mkfifo(out / "nofarm/paused")
    with (
        subprocess.Popen(["bash", out / "submit.sh"], env=cluster.environment, stdout=subprocess.DEVNULL),
        (out / "nofarm/paused").open("w"),
    ):
        found = row(out, "nofarm")
        second = cluster.bash(out / "submit.sh")
    assert (found.state, found.done_percent, found.detail) == ("running", 25, "wrf.exe")
    assert found.hours_left == pytest.approx(1.8)  # 18 hours, at 360 s for each
    assert "running already" in second.stderr and starts(out / "nofarm") == [0]
    assert set(states(out).values()) == {"finished"}


def test_an_id_that_has_passed_to_another_job_holds_nothing_back(make, cluster):
    out = make()
    cluster.bash(out / "submit.sh")
    for job in cluster.queued:
        (cluster.queue / str(job)).write_text("/\n\n")
    assert set(states(out).values()) == {"not started"}
    cluster.bash(out / "submit.sh")
    assert len(cluster.queued) == 6


def test_a_finished_run_is_repeated_from_its_start_once_its_output_is_gone(make, cluster):
    out = make({"scheduler": "none"})
    (out / "nofarm/trouble").write_text("8 cfl")
    assert cluster.bash(out / "submit.sh").returncode == 1 and states(out)["buildout"] == "finished"
    cluster.bash(out / "submit.sh")
    (out / "nofarm/rsl.error.0000").unlink()
    assert "WRF has finished" in cluster.bash(out / "nofarm/job.sh").stdout
    for path in out.glob("nofarm/wrfout*"):
        path.unlink()
    cluster.bash(out / "submit.sh")
    assert starts(out / "nofarm") == [0, 6, 0] and starts(out / "buildout") == [0]


def test_half_finished_wps_is_done_again_with_the_corrected_vtable(make, cluster):
    out = make()
    cluster.bash(out / "submit.sh")
    cluster.run_all(METGRID_DIES="yes")
    assert states(out) == {"wps": "failed", "buildout": "not started", "nofarm": "not started"}
    assert "metgrid.exe failed" in row(out, "wps").detail
    make({"vtable": "Vtable.GFS"}, domains={"ratios": [3], "margin": "12km"})
    cluster.bash(out / "submit.sh")
    cluster.run_all()
    assert set(states(out).values()) == {"finished"}
    assert [call for call in cluster.calls if "ungrib" in call] == [
        "ungrib Vtable.ECMWF mine",
        "ungrib Vtable.GFS mine",
    ]
    assert not list(out.glob("wps/FILE:*"))
    assert "wt_average_16pt" in (out / "wps/metgrid/METGRID.TBL").read_text()
    with pytest.raises(WrfpostError, match="has run here"):
        make()


def test_a_gap_that_ungrib_bridges_is_a_failure(make, cluster):
    out = make()
    assert "gap" in cluster.bash(out / "wps/job.sh", UNGRIB_SAYS="B Time Difference = 25.000000").stderr
    assert cluster.bash(out / "wps/job.sh", UNGRIB_SAYS="B Time Difference = 3.000000").returncode == 0


def test_a_period_reads_only_its_own_era5(make, cluster):
    out = make(period={"start": "2020-07-30", "end": "2020-08-03"}, segments="monthly")
    names = sorted(
        {word.strip('(",') for word in (out / "fetch_era5.py").read_text().split() if ".grib" in word}
    )
    (out / "era5").mkdir()
    for name in names[:-1]:
        (out / "era5" / name).write_text(name[12:22] + "\n")
    assert cluster.bash(out / "wps/2020-07/job.sh", GRIB_DIR=None).returncode == 0
    assert cluster.calls[1].split()[2:] == ["2020073000"] * 2 + ["2020080100"] * 2
    assert f"lacks {names[-1]}" in cluster.bash(out / "wps/2020-08/job.sh", GRIB_DIR=None).stderr


def test_each_analysis_of_a_second_sst_holds_until_the_next(make, cluster, tmp_path):
    out = make(forcing={"sst": str(tmp_path)})
    for time in ("07-01_12", "07-05_12", "07-06_12"):
        (tmp_path / f"SST:2020-{time}").write_text(f"{time}\n")
    assert "no SST from the 48 hours up to 2020-07-05_00" in cluster.bash(out / "wps/job.sh").stderr
    (tmp_path / "SST:2020-07-04_12").write_text("07-04_12\n")
    cluster.bash(out / "wps/job.sh")
    assert cluster.calls[-1] == "metgrid 07-04_12 07-05_12"


def test_the_users_met_em_files_serve_only_if_the_last_is_there(make, cluster):
    out = make()
    (out / "nofarm/met_em.d01.2020-07-06_00:00:00.nc").write_text("own")
    (out / "buildout/met_em.d01.2020-07-05_00:00:00.nc").write_text("own")
    assert cluster.bash(out / "nofarm/job.sh").returncode == 0 and cluster.calls == ["real"]
    assert cluster.bash(out / "buildout/job.sh").returncode == 0 and "metgrid" in cluster.calls
    assert [path.read_text() for path in out.glob("buildout/incomplete/*")] == ["own"]


def test_cmake_installs(make, cluster):
    out = make()
    for name, source in (("WRF", "WRF/main"), ("WPS", "WPS")):
        (cluster.root / name / "install/bin").mkdir(parents=True)
        for path in (cluster.root / source).glob("*.exe"):
            path.rename(cluster.root / name / "install/bin" / path.stem)
    shutil.move(cluster.root / "WRF/run", cluster.root / "WRF/install/run")
    assert cluster.bash(out / "nofarm/job.sh").returncode == 0
    shutil.rmtree(out)
    installs = {f"{name}_DIR": str(cluster.root / name / "install") for name in ("WRF", "WPS")}
    assert cluster.bash(make() / "nofarm/job.sh", **installs).returncode == 0
    assert (out / "nofarm/LANDUSE.TBL").exists() and (out / "wps/metgrid/METGRID.TBL").read_text()
    assert "holds no real.exe" in cluster.bash(out / "buildout/job.sh", WRF_DIR="/").stderr


def test_names_stay_text_in_the_scripts(tmp_path, repository, cluster):
    wrf = (cluster.root / "WRF").rename(tmp_path / f"W {HOSTILE}".replace("/", ""))
    out = case_maker(tmp_path, repository)(
        {HOSTILE: {"select": "East"}, "../../x": {"select": "West"}},
        out="a b",
        name=HOSTILE,
        period=None,
        cases={"../../y": DAY, "wps": DAY},
        experiment={"alone": HOSTILE},
        job={"wrf_dir": str(wrf)},
        **SMALL,
    )
    cluster.bash(out / "submit.sh")
    cluster.run_all(WRF_DIR=None)
    assert list(states(out).values()) == ["finished"] * 8
    for folder in (path.parent for path in out.rglob("namelist.input")):
        assert (folder / "LANDUSE.TBL").is_symlink() and not (folder / "wind-turbine-1.tbl").is_symlink()


def test_status_finds_the_cause_on_any_rank_and_needs_no_history(make):
    out = make()
    (out / "nofarm/rsl.error.0003").write_text(
        "-------------- FATAL CALLED ---------------\nFATAL CALLED FROM FILE:  <stdin>  LINE:  70\n"
        "program wrf: error opening wrfinput_d01 for reading\n"
    )
    assert row(out, "nofarm").state == "failed"
    assert row(out, "nofarm").detail.endswith("error opening wrfinput_d01 for reading")
    (out / "empty").mkdir()
    with pytest.raises(WrfpostError, match=r"holds no job\.sh"):
        run_status(out / "empty")
