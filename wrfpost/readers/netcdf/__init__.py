"""Reading slabs of netCDF variables from many threads at once, touching only the bytes needed."""

import os
from pathlib import Path

from wrfpost.core.errors import DamagedFile, WrfpostError
from wrfpost.readers.netcdf.store import Store

_CLASSIC = (b"CDF\x01", b"CDF\x02", b"CDF\x05")
_HDF5 = b"\x89HDF"


def _signature(path: Path) -> bytes:
    try:
        with path.open("rb", buffering=0) as stream:
            return stream.read(4)
    except OSError as error:
        raise WrfpostError(f"{path}: cannot be read ({error.strerror}).") from None


def is_netcdf(path: Path) -> bool:
    return path.is_file() and _signature(path) in (*_CLASSIC, _HDF5)


def open_store(path: Path) -> Store:
    """Open a file by the fastest route, or through the netCDF library if WRFPOST_PLAIN_READS is set."""
    signature = _signature(path)
    store: Store
    if signature in _CLASSIC:
        from wrfpost.readers.netcdf.classic import ClassicStore

        store = ClassicStore(path)
    elif signature == _HDF5:
        from wrfpost.readers.netcdf.hdf5 import Hdf5Store

        store = Hdf5Store(path)
    else:
        raise DamagedFile(f"{path}: is {'not a netCDF file' if signature else 'empty'}.")
    store.plain = bool(os.environ.get("WRFPOST_PLAIN_READS"))
    return store
