"""A path that is not UTF-8 either works, or ends in one message."""

import json
import os

import pandas as pd
import pytest
import xarray as xr
from support.studies import make_study

from wrfpost import WrfpostError, extract_study
from wrfpost.core.output import file_name, output_folder
from wrfpost.core.stray_bytes import stray_bytes_explained

LATIN = os.fsdecode(b"caf\xe9")
MESSAGE = r"caf\xe9: this name is not valid UTF-8"


@pytest.fixture
def folder(tmp_path):
    try:
        (tmp_path / LATIN).mkdir()
    except OSError:
        pytest.skip("this file system takes only UTF-8")
    return tmp_path / LATIN


def test_netcdf_cannot_be_written_there(tmp_path, folder, cli):
    study = make_study(tmp_path)
    for source, out in ((study, folder), (tmp_path / "nofarm", folder / "wind.nc")):
        heights = [] if source == study else ["--heights", 100]
        done = cli("extract", source, *heights, "--out", out)
        assert done.code == 2 and MESSAGE in done.err.splitlines()[-1]
    with pytest.raises(WrfpostError, match="not valid UTF-8"):
        extract_study(study, folder)


def test_a_sound_file_there_is_not_called_damaged(tmp_path, folder):
    xr.Dataset({"speed": ("time", [8.0])}).to_netcdf(tmp_path / "wind.nc")
    path = (tmp_path / "wind.nc").rename(folder / "wind.nc")
    with pytest.raises(WrfpostError, match="not valid UTF-8"), stray_bytes_explained():
        try:
            xr.open_dataset(path, engine="netcdf4")
        except ValueError:
            raise WrfpostError("Check that it is whole.") from None


def test_other_errors_pass():
    with pytest.raises(UnicodeEncodeError), stray_bytes_explained():
        "café".encode("ascii")


def test_pages_tables_and_records_can_name_such_a_path(folder):
    with output_folder(folder, "test") as out:
        out.write_text("report.html", LATIN)
        out.write_table(f"{file_name(LATIN)}.csv", pd.DataFrame({"file": pd.Series([LATIN], dtype=object)}))
        out.write_provenance({"input": folder})
    assert json.loads((folder / "provenance.json").read_bytes())["input"] == str(folder)
    assert (folder / "report.html").read_text() == r"caf\udce9"
    assert [path.read_text() for path in folder.glob("*.csv")] == ["file\ncaf\\udce9\n"]


def test_a_script_is_never_written_with_an_altered_path(tmp_path):
    with pytest.raises(WrfpostError, match="not valid UTF-8"), output_folder(tmp_path / "out", "test") as out:
        out.write_text("job.sh", f"cd '/scratch/{LATIN}'\n")
    assert not (tmp_path / "out").exists()
