"""A command gives work that is mostly Python's to forks of itself, and they end with it."""

import json
import os
import signal
import subprocess
import sys

import pandas as pd
import pytest
import xarray as xr
from support.slurm import is_gone, wait_for

from wrfpost import run_study
from wrfpost.extraction.pool import Pool
from wrfpost.workflows.examples import SAMPLE

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")

COMMAND = """
import json, multiprocessing.connection, os, signal, sys, threading, time
from pathlib import Path
from wrfpost import WrfpostError
from wrfpost.cli import app, main
from wrfpost.extraction.pool import Pool

signal.signal(signal.SIGINT, signal.default_int_handler)

def task(number):
    if number == 3 and "dies" in sys.argv:
        os.kill(os.getpid(), signal.SIGKILL)
    if number == 1 and "dies answering" in sys.argv:
        def half(pipe, data):
            if len(data) > 1000:
                os.write(pipe, data[:1000])
                os.kill(os.getpid(), signal.SIGKILL)
            return os.write(pipe, data)
        multiprocessing.connection.Connection._send.__defaults__ = (half,)
        return bytes(1_000_000), 0
    if number == 3 and "refuses" in sys.argv:
        raise WrfpostError("a.nc: is cut off.")
    if "slow" in sys.argv:
        Path(f"{os.getpid()}.worker").touch()
        time.sleep(0.5)
    return number * number, os.getpid()

@app.command()
def work():
    if "threaded" in sys.argv:
        threading.Thread(target=time.sleep, args=[60], daemon=True).start()
    with Pool(2) as pool:
        squares, workers = zip(*pool.map(task, (number for number in range(500)), in_python=True))
    print(json.dumps([squares, os.getpid() in workers]))

main(["work"])
"""


def start(folder, *words):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, "-c", COMMAND, *words], cwd=folder, process_group=0, **pipes)


@pytest.mark.parametrize(("words", "is_at_home"), [([], False), (["threaded"], True)])
def test_results_come_in_order_and_a_process_with_threads_does_not_fork(tmp_path, words, is_at_home):
    out, errors = start(tmp_path, *words).communicate(timeout=60)
    assert json.loads(out) == [[number**2 for number in range(500)], is_at_home], errors


def test_the_library_does_not_fork_its_users_process():
    with Pool(2) as pool:
        assert set(pool.map(lambda _: os.getpid(), range(4), in_python=True)) == {os.getpid()}


@pytest.mark.parametrize(
    ("word", "message"),
    [("dies", "was killed"), ("dies answering", "was killed"), ("refuses", "a.nc: is cut off.")],
)
def test_a_failure_in_a_fork_ends_in_a_message(tmp_path, word, message):
    command = start(tmp_path, word)
    _, errors = command.communicate(timeout=60)
    assert command.returncode == 2 and message in errors and "Traceback" not in errors


@pytest.mark.parametrize(
    ("send", "number", "status"),
    [(os.killpg, signal.SIGINT, 130), (os.killpg, signal.SIGTERM, 143), (os.kill, signal.SIGKILL, -9)],
)
def test_no_fork_outlives_its_command(tmp_path, send, number, status):
    command = start(tmp_path, "slow")
    wait_for(lambda: len(list(tmp_path.glob("*.worker"))) == 2, "two busy workers")
    workers = [int(path.stem) for path in tmp_path.glob("*.worker")]
    send(command.pid, number)
    _, errors = command.communicate(timeout=60)  # The forks hold its pipes too.
    assert command.returncode == status and "Traceback" not in errors
    wait_for(lambda: all(map(is_gone, workers)), "the workers' end")


def test_forks_give_the_results_of_a_single_worker(tmp_path):
    study = SAMPLE / "study.yaml"
    alone = run_study(study, tmp_path / "alone", workers=1, figures=False)
    options = ["--out", tmp_path / "forked", "--workers", "2", "--no-figures"]
    subprocess.run([sys.executable, "-m", "wrfpost", "run", study, *options], check=True, capture_output=True)
    for name in alone.tables:
        pd.testing.assert_frame_equal(
            *(pd.read_csv(tmp_path / way / f"{name}.csv") for way in ("alone", "forked")), check_exact=True
        )
    xr.testing.assert_equal(*(xr.load_dataset(tmp_path / way / "fields.nc") for way in ("alone", "forked")))


def test_the_painters_can_start_before_the_heavy_libraries_are_loaded():
    script = "import sys, wrfpost.workflows.demo; print({'pandas', 'xarray', 'scipy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"
