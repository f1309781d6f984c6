"""The fast readers give what the netCDF library gives, and refuse what it would pad."""

import h5py
import netCDF4
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wrfpost import WrfpostError
from wrfpost.readers.netcdf import open_store

SHAPE = (3, 5, 23, 7)
VALUES = np.random.default_rng(0).normal(size=SHAPE).astype("f4")
LAYOUTS = {
    "classic": ("NETCDF3_CLASSIC", {}),
    "64-bit offset": ("NETCDF3_64BIT_OFFSET", {}),
    "64-bit data": ("NETCDF3_64BIT_DATA", {}),
    "uncompressed": ("NETCDF4", {}),
    "as WRF compresses": ("NETCDF4_CLASSIC", {"zlib": True, "shuffle": True, "chunksizes": (1, 5, 12, 4)}),
    "odd chunks": ("NETCDF4", {"zlib": True, "shuffle": True, "chunksizes": (2, 2, 5, 3)}),
    "no shuffle": ("NETCDF4", {"zlib": True, "shuffle": False, "chunksizes": (1, 3, 23, 7)}),
    "big-endian": ("NETCDF4", {"zlib": True, "endian": "big"}),
    "another filter": ("NETCDF4", {"zlib": True, "fletcher32": True}),
}


def write(path, form, storage):
    with netCDF4.Dataset(path, "w", format=form) as file:
        file.TITLE, file.DX = "a title", np.float32(2000)
        for name, size in zip("tzyx", (None, *SHAPE[1:]), strict=True):
            file.createDimension(name, size)
        file.createVariable("text", "S1", ("t", "x"))[:] = np.full((3, 7), b"a")
        file.createVariable("fixed", "f8", ("y", "x"))[:] = VALUES[0, 0]
        dtype = ">f4" if "endian" in storage else "f4"
        file.createVariable("field", dtype, tuple("tzyx"), **storage)[:] = VALUES
        packed = file.createVariable("packed", "i2", ("t", "x"), fill_value=-99)
        packed.scale_factor, packed.add_offset = 0.5, 10.0
        packed[:] = np.ma.masked_equal(np.arange(21.0).reshape(3, 7), 4)
    return path


@pytest.fixture(scope="module", params=LAYOUTS)
def path(request, tmp_path_factory):
    return write(tmp_path_factory.mktemp("netcdf") / "file.nc", *LAYOUTS[request.param])


def spans(size):
    return st.lists(st.integers(0, size), min_size=2, max_size=2, unique=True).map(
        lambda ends: slice(*sorted(ends))
    )


@given(st.tuples(*(st.integers(0, size - 1) | spans(size) for size in SHAPE)), st.integers(0, 4))
def test_any_slab(path, index, length):
    with open_store(path) as store:
        np.testing.assert_array_equal(store.read("field", *index[:length]), VALUES[index[:length]])


@given(spans(5), st.lists(st.tuples(st.integers(0, 22), st.integers(0, 6)), min_size=1, max_size=12))
def test_any_points(path, levels, cells):
    j, i = np.array(cells).T
    with open_store(path) as store:
        np.testing.assert_array_equal(store.gather("field", (1, levels), j, i), VALUES[1][levels, j, i])


def test_attributes_fixed_and_packed_variables(path):
    with open_store(path) as store:
        assert (store.attribute("TITLE"), store.attribute("DX"), store.attribute("none")) == (
            "a title",
            2000,
            None,
        )
        np.testing.assert_array_equal(store.read("fixed"), VALUES[0, 0])
        np.testing.assert_array_equal(store.read("packed", 0), [0, 1, 2, 3, np.nan, 5, 6])


@pytest.mark.parametrize("kept", [0.999, 0.7, 0.02])
def test_a_cut_off_file_is_refused_by_name(path, tmp_path, kept):
    cut = tmp_path / "cut.nc"
    cut.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    with pytest.raises(WrfpostError, match=r"cut\.nc: is cut off"):
        open_store(cut)


def test_corrupt_compressed_data_are_refused(tmp_path):
    path = write(tmp_path / "file.nc", *LAYOUTS["as WRF compresses"])
    with h5py.File(path) as file:
        offset = file["field"].id.get_chunk_info(0).byte_offset
    with path.open("r+b") as stream:
        stream.seek(offset + 100)
        stream.write(bytes(20))
    with open_store(path) as store, pytest.raises(WrfpostError, match="field are corrupt"):
        store.read("field", 0)


def test_a_file_system_without_locks(tmp_path, monkeypatch):
    path, real = write(tmp_path / "file.nc", *LAYOUTS["uncompressed"]), h5py.File
    refusals = {None}

    def opening(*arguments, locking, **options):
        if locking in refusals:
            raise OSError("Unable to open file (unable to lock file, errno = 37, 'No locks available')")
        return real(*arguments, locking=locking, **options)

    monkeypatch.setattr(h5py, "File", opening)
    with open_store(path) as store:
        np.testing.assert_array_equal(store.read("field"), VALUES)
    refusals.add(False)
    with pytest.raises(WrfpostError, match=r"file\.nc.*HDF5_USE_FILE_LOCKING"):
        open_store(path)
