"""Fixtures that the whole suite shares."""

import os
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

from wrfpost.cli import main

settings.register_profile("seeded", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def repository():
    return Path(__file__).parents[1]


@pytest.fixture(scope="session")
def reference_data(repository):
    """Real files that are too large to ship, or not ours to ship."""
    folder = Path(os.environ.get("WRFPOST_TEST_DATA", repository.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("needs the reference data, which is not in the repository (set WRFPOST_TEST_DATA)")
    return folder


@dataclass
class Outcome:
    code: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """Run a command in this process, as in cli("inspect", path)."""

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code or 0, *capsys.readouterr())

    return run
