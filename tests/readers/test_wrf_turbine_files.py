import numpy as np
import pytest
from support.wrf_output import TABLE

from wrfpost import WrfpostError
from wrfpost.readers.turbine_files import read_turbine_list, read_turbine_table


@pytest.mark.parametrize(
    "text", ["40.5 -70.25 2\n", "\ufeff 40.5,-70.25,2 north\r\n\r\n", "4.05d1\t-70.25\t2"]
)
def test_layouts_as_people_write_them(tmp_path, text):
    (tmp_path / "windturbines.txt").write_text(text)
    layout = read_turbine_list(tmp_path / "windturbines.txt")
    assert (layout.positions.tolist(), layout.types.tolist()) == ([[40.5, -70.25]], [2])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("lat lon type\n", "line 1: expected"),
        ("40,5 -70,25 1\n", "decimal commas"),
        ("140.5 35 1\n", "latitude, then"),
        ("", "no turbines"),
        ("40.5 -70.2\n", "expected"),
    ],
)
def test_bad_layouts(tmp_path, text, cause):
    (tmp_path / "windturbines.txt").write_text(text)
    with pytest.raises(WrfpostError, match=rf"windturbines\.txt.*{cause}"):
        read_turbine_list(tmp_path / "windturbines.txt")


def test_a_table_ends_at_its_count(tmp_path):
    path = tmp_path / "wind-turbine-1.tbl"
    path.write_text("3" + TABLE[1:])
    np.testing.assert_array_equal(read_turbine_table(path).speed, [3, 10, 12.6])
    path.write_text("5" + TABLE[1:])
    with pytest.raises(WrfpostError, match="states 5 rows, but has 4"):
        read_turbine_table(path)
