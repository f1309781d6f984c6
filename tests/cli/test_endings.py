"""An output's ending is honoured or refused, by every command."""

import pytest
import typer

from wrfpost.cli import app
from wrfpost.workflows.demo import SAMPLE

RUN = SAMPLE / "sw_stable" / "nofarm"
STUDY = SAMPLE / "study.yaml"
WIND = "{root}/analysis/synthetic_lidar.csv"
LEASES = "{root}/layouts/fictional-leases.geojson"
CALLS = [
    "demo",
    f"run {STUDY}",
    f"init {SAMPLE}",
    f"extract {RUN} --height 150",
    f"extract {STUDY}",
    f"layout {LEASES} --spacing 2km",
    "case {root}/namelists/starter.yaml",
    f"flowcases {WIND}",
    f"resource {WIND}",
    f"validate --obs {WIND} --model {RUN}",
    f"validate --metered {WIND} --model {SAMPLE}",
    f"spacing {LEASES} --wind {WIND}",
    "emulator fit {root}/analysis/synthetic_wake_extent.csv",
    "emulator predict {root}/analysis/synthetic_wake_extent.csv --model pryor2024-fitch",
]
TESTED_WITH_RESULTS = {"plot", "export"}


def test_each_command_that_writes_is_tried():
    top = typer.main.get_command(app).commands
    commands = top | top["emulator"].commands
    writing = {name for name, one in commands.items() if any("--out" in each.opts for each in one.params)}
    assert writing - TESTED_WITH_RESULTS == {call.removeprefix("emulator ").split()[0] for call in CALLS}


@pytest.mark.parametrize("call", CALLS, ids=lambda call: call.split(" /")[0].split(" {")[0])
def test_the_ending_of_another_format_is_refused(cli, call, tmp_path, repository):
    done = cli(*call.format(root=repository).split(), "--out", tmp_path / "w.TIF")
    assert done.code == 2 and f"{tmp_path / 'w.TIF'}: this command writes" in done.err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["wind.nc", "wind.NC4", "wind", "wind.d01"])
def test_an_ending_that_names_no_other_format_is_taken(cli, name, tmp_path):
    assert cli("extract", RUN, "--variable", "pblh", "--out", tmp_path / name).code == 0
    assert (tmp_path / name).read_bytes()[:4] == b"\x89HDF"
