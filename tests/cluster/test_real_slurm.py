"""A study through a real Slurm: a worker lost to its time limit, jobs that cannot work, and interrupts."""

import importlib.util
import os
import signal
import sys

import psutil
import pytest
import yaml
from support.slurm import real_slurm, wait_for
from support.studies import make_study, results_text, run

import wrfpost

# dask loads this in each worker. Those of the first job do one task, and hang in their second.
HANG_IN_THE_FIRST_JOB = """
import os, pathlib, time
from wrfpost.extraction.cluster import connection

real_run = connection._run
begun = []

def run_once(*arguments):
    begun.append(True)
    if len(begun) > 1:
        pathlib.Path("hanging").touch()
        time.sleep(3600)
    return real_run(*arguments)

if "IS_FIRST_JOB" in os.environ:
    connection._run = run_once
"""

FROM_PYTHON = "import wrfpost; wrfpost.run_study('study.yaml', 'out', scheduler='slurm', workers=2)"


@pytest.fixture(scope="module")
def slurm():
    if not importlib.util.find_spec("dask_jobqueue"):
        pytest.skip("dask-jobqueue, of the extra hpc, is not installed")
    with real_slurm() as running:
        yield running


@pytest.fixture
def start(slurm, tmp_path):
    """Start a study, with these settings in jobqueue.yaml."""
    make_study(tmp_path, air=True)
    drivers = []

    def start_study(workers=1, script=None, **settings):
        usual = {"cores": 1, "memory": "4GB", "interface": "lo", "walltime": "01:00:00"}
        (tmp_path / "dask").mkdir()
        (tmp_path / "dask/jobqueue.yaml").write_text(
            yaml.safe_dump({"jobqueue": {"slurm": usual | settings}})
        )
        command = f"-m wrfpost run study.yaml --out out --no-figures --scheduler slurm --workers {workers}"
        environment = {
            "DASK_CONFIG": str(tmp_path / "dask"),
            "PYTHONPATH": os.path.dirname(wrfpost.__path__[0]),
        }
        arguments = ["-c", script] if script else command.split()
        # The tests themselves may run in the background, where Ctrl-C is ignored.
        python = ["env", "--default-signal", sys.executable]
        drivers.append(slurm.start(*python, *arguments, folder=tmp_path, environment=environment))
        return drivers[-1]

    yield start_study
    for driver in drivers:
        if driver.poll() is None:
            send(driver, signal.SIGKILL)
    slurm.run("scancel", "--partition=compute")


def send(driver, number):
    psutil.Process(driver.pid).children()[0].send_signal(number)


def finish(driver):
    """The exit status as a shell gives it, and the messages."""
    _, messages = driver.communicate(timeout=900)
    return (128 - driver.returncode if driver.returncode < 0 else driver.returncode), messages


def is_tidy(slurm, folder):
    return not slurm.jobs() and not list(folder.glob(".wrfpost-workers-*"))


def test_workers_lost_to_their_time_limit_are_replaced(slurm, start, tmp_path):
    (tmp_path / "hang.py").write_text(HANG_IN_THE_FIRST_JOB)
    driver = start(
        workers=2,
        cores=2,
        processes=2,
        job_script_prologue=["mkdir first 2>/dev/null && export IS_FIRST_JOB=1"],
        worker_extra_args=["--preload", "hang.py"],
    )
    wait_for(lambda: (tmp_path / "hanging").exists() or driver.poll() is not None, "a task to hang")
    assert driver.poll() is None, finish(driver)
    # The limit is lowered only now, so that a slow machine cannot use it up before the work begins.
    [job] = slurm.jobs()
    slurm.run("scontrol", "update", f"JobId={job}", "TimeLimit=1")
    status, messages = finish(driver)
    assert status == 0, messages
    assert f"job {job} met its time limit. The job {int(job) + 1} takes its place" in messages
    assert "DUE TO TIME LIMIT" in (tmp_path / f"slurm-{job}.out").read_text()
    assert "Traceback" not in messages and is_tidy(slurm, tmp_path)
    expected = results_text(run(tmp_path / "study.yaml", "in_one_process").out)
    assert "losses.csv" in expected and results_text(tmp_path / "out") == expected


@pytest.mark.parametrize(
    "logs", [{}, {"log_directory": "logs"}, {"job_extra_directives": ["--output=elsewhere.%j.txt"]}]
)
def test_jobs_that_die_at_once_end_in_their_log(slurm, start, tmp_path, logs):
    status, messages = finish(start(workers=2, python="/no/such/python", **logs))
    error = messages[messages.index("error: --scheduler slurm") :]
    assert status == 2 and "Traceback" not in messages
    assert "ended (FAILED) before its worker connected" in error
    assert f"Its log, {tmp_path}/" in error and "/no/such/python: No such file or directory" in error
    assert is_tidy(slurm, tmp_path) and not (tmp_path / "out/report.html").exists()


def test_a_job_that_slurm_refuses(slurm, start, tmp_path):
    status, messages = finish(start(queue="nowhere"))
    assert status == 2 and "invalid partition specified: nowhere" in messages
    assert is_tidy(slurm, tmp_path)


def test_a_job_that_asks_for_more_time_than_its_partition_has(slurm, start, tmp_path):
    impatient = "from wrfpost.extraction.cluster import supervisor; supervisor._BLOCKED_SECONDS = 1; "
    status, messages = finish(start(walltime="2-00:00:00", script=impatient + FROM_PYTHON))
    assert status == 1 and "can never leave the queue (Partition" in messages
    assert is_tidy(slurm, tmp_path)


@pytest.mark.parametrize(
    ("number", "script"),
    [
        (signal.SIGINT, None),
        (signal.SIGTERM, None),
        (signal.SIGKILL, None),
        (signal.SIGINT, FROM_PYTHON),
        (signal.SIGTERM, FROM_PYTHON),
    ],
    ids=["ctrl-c", "terminated", "killed", "ctrl-c in python", "terminated in python"],
)
def test_every_kind_of_end_cancels_the_queued_jobs(slurm, start, tmp_path, number, script):
    driver = start(workers=2, script=script, job_extra_directives=["--hold"])
    assert (
        driver.stderr.readline() == "Waiting for dask workers to start: 2 jobs in the queue (JobHeldUser)\n"
    )
    assert len(slurm.jobs()) == 2
    send(driver, number)
    status, messages = finish(driver)
    assert is_tidy(slurm, tmp_path)
    if script and number == signal.SIGINT:
        # Python's own status is 130, or 1 if any thread evaluates a string while it shuts down.
        assert status in (1, 130) and messages.endswith("KeyboardInterrupt\n"), messages
    else:
        assert status == 128 + number, messages
    if script is None and number != signal.SIGKILL:
        assert messages == f"Stopped by {number.name}, before the work was done.\n"


def test_ctrl_c_ends_a_job_that_is_at_work(slurm, start, tmp_path):
    (tmp_path / "hang.py").write_text(HANG_IN_THE_FIRST_JOB)
    driver = start(job_script_prologue=["export IS_FIRST_JOB=1"], worker_extra_args=["--preload", "hang.py"])
    wait_for(lambda: (tmp_path / "hanging").exists() or driver.poll() is not None, "a task to hang")
    send(driver, signal.SIGINT)
    status, messages = finish(driver)
    assert status == 130 and messages.endswith("Stopped by SIGINT, before the work was done.\n")
    assert "Traceback" not in messages and is_tidy(slurm, tmp_path)
