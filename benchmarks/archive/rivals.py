"""Other ways to the wind speed at 150 m, each as its users would write it.

    python rivals.py WAY OUT.npy FILE...

Each imports only what it needs, since the whole process is timed.
"""

import sys
from typing import Any

HEIGHT, THREADS = 150.0, 2
LEVELS = slice(7, 10)  # picked by hand: they enclose 150 m everywhere in the benchmark's files


def wrf_python(out: str, paths: list[str]) -> None:
    import netCDF4
    import numpy as np
    import wrf

    speeds = []
    for path in paths:
        with netCDF4.Dataset(path) as file:
            for frame in range(len(file.dimensions["Time"])):
                u, v, z = (wrf.getvar(file, name, frame, meta=False) for name in ("ua", "va", "height_agl"))
                speeds.append(np.ma.filled(wrf.interplevel(np.hypot(u, v), z, HEIGHT, meta=False)))
    np.save(out, speeds)


def _interpolated(speed: Any, z: Any) -> Any:
    """Along the last axis."""
    import numpy as np

    above = (z > HEIGHT).argmax(axis=-1)[..., None]
    (s0, s1), (z0, z1) = (
        [np.take_along_axis(values, above + k, -1)[..., 0] for k in (-1, 0)] for values in (speed, z)
    )
    return s0 + (s1 - s0) * (HEIGHT - z0) / (z1 - z0)


def xwrf_dask(out: str, paths: list[str]) -> None:
    import numpy as np
    import xarray as xr
    import xwrf  # noqa: F401

    chunks = {"Time": 1} | {
        f"{n}{s}": -1 for n in ("bottom_top", "south_north", "west_east") for s in ("", "_stag")
    }
    data = xr.open_mfdataset(
        paths,
        combine="nested",
        concat_dim="Time",
        chunks=chunks,
        data_vars="minimal",
        coords="minimal",
        compat="override",
    )
    data = data.xwrf.postprocess()
    u, v, z = (data[name].xwrf.destagger().variable for name in ("U", "V", "geopotential_height"))
    fields = (field.chunk({"z": -1}) for field in (np.hypot(u, v), z - data["HGT"].variable))
    speed = xr.apply_ufunc(
        _interpolated, *fields, input_core_dims=[["z"], ["z"]], dask="parallelized", output_dtypes=["f4"]
    )
    np.save(out, speed.compute(num_workers=THREADS).values)


def netcdf4_script(out: str, paths: list[str]) -> None:
    import netCDF4
    import numpy as np

    speeds, faces = [], slice(LEVELS.start, LEVELS.stop + 1)
    for path in paths:
        with netCDF4.Dataset(path) as file:
            file.set_auto_mask(False)
            base, ground = file["PHB"][0, faces], file["HGT"][0]
            for frame in range(len(file.dimensions["Time"])):
                u, v, z = (
                    file["U"][frame, LEVELS],
                    file["V"][frame, LEVELS],
                    (file["PH"][frame, faces] + base) / 9.81,
                )
                speed = np.hypot(u[..., 1:] + u[..., :-1], v[:, 1:] + v[:, :-1]) / 2
                speeds.append(
                    _interpolated(
                        np.moveaxis(speed, 0, -1), np.moveaxis((z[1:] + z[:-1]) / 2 - ground, 0, -1)
                    )
                )
    np.save(out, speeds)


def floor(out: str, paths: list[str]) -> None:
    """Only fetch the needed bytes of U, V and PH, and inflate them. Nothing is computed or written."""
    import os
    from concurrent.futures import ThreadPoolExecutor

    import deflate

    def fetch(piece: tuple[int, int, int, int]) -> None:
        descriptor, offset, size, inflated = piece
        data = os.pread(descriptor, size, offset)
        if inflated:
            deflate.zlib_decompress(data, inflated)

    with ThreadPoolExecutor(THREADS) as threads:
        for path in paths:
            with open(path, "rb") as file:
                places = _classic_places(path) if file.read(3) == b"CDF" else _chunk_places(path)
                list(threads.map(fetch, [(file.fileno(), *place) for place in places]))


def _classic_places(path: str) -> list[tuple[int, int, int]]:
    from pathlib import Path

    from wrfpost.readers.netcdf.classic import ClassicStore

    places = []
    with ClassicStore(Path(path)) as store:
        for name in ("U", "V", "PH"):
            frames, _, rows, columns = store.variable(name).shape
            start, level = store._header.variables[name].begin, 4 * rows * columns
            size = (LEVELS.stop - LEVELS.start + (name == "PH")) * level
            places += [
                (start + n * store._header.record_size + LEVELS.start * level, size, 0) for n in range(frames)
            ]
    return places


def _chunk_places(path: str) -> list[tuple[int, int, int]]:
    import math

    import h5py

    with h5py.File(path) as file:
        chunks = [
            (v.id.get_chunk_info(n), v.chunks)
            for v in map(file.get, ("U", "V", "PH"))
            for n in range(v.id.get_num_chunks())
        ]
    return [(chunk.byte_offset, chunk.size, 4 * math.prod(shape)) for chunk, shape in chunks]


if __name__ == "__main__":
    globals()[sys.argv[1]](sys.argv[2], sys.argv[3:])
