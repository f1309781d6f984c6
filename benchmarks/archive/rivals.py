"""Other ways to the wind speed at 150 m, and to a study's deficit map and losses, as users would write them.

    python rivals.py WAY OUT.npy FILE...
    python rivals.py xwrf_study|study_floor OUT.npy FOLDER

Each imports only what it needs, since the whole process is timed.
"""

import sys
from collections.abc import Iterable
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


def _xwrf_speed(paths: list[str], levels: slice | None = None) -> tuple[Any, Any]:
    """The output as xwrf gives it, and its speed, which is still lazy."""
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
    if levels:
        data = data.isel(bottom_top=levels, bottom_top_stag=slice(levels.start, levels.stop + 1))
    data = data.xwrf.postprocess()
    u, v, z = (data[name].xwrf.destagger().variable for name in ("U", "V", "geopotential_height"))
    fields = (field.chunk({"z": -1}) for field in (np.hypot(u, v), z - data["HGT"].variable))
    return data, xr.apply_ufunc(
        _interpolated, *fields, input_core_dims=[["z"], ["z"]], dask="parallelized", output_dtypes=["f4"]
    )


def xwrf_dask(out: str, paths: list[str]) -> None:
    import numpy as np

    np.save(out, _xwrf_speed(paths)[1].compute(num_workers=THREADS).values)


def xwrf_study(out: str, folders: list[str]) -> None:
    """The mean deficit and each farm's loss in one dask graph, from levels that were picked by hand."""
    import json
    from pathlib import Path

    import dask
    import numpy as np
    from scipy import ndimage

    folder = Path(folders[0])
    (_, free), (data, waked) = (
        _xwrf_speed(sorted(map(str, (folder / name).glob("wrfout*"))), LEVELS) for name in ("nofarm", "farm")
    )
    speeds, _, kilowatts = np.loadtxt(folder / "farm/wind-turbine-1.tbl", skiprows=2).T
    farms, count = ndimage.label(data["POWER"][0].values > 0)
    j, i = np.nonzero(farms)
    at_turbines, power = (values.data.vindex[:, j, i] for values in (free, data["POWER"]))
    deficit = ((waked - free) / free).mean("Time").data
    deficit, at_turbines, power = dask.compute(deficit, at_turbines, power, num_workers=THREADS)
    gross = 1000 * at_turbines**3 * np.interp(at_turbines, speeds, kilowatts / speeds**3, left=0, right=0)
    of_farms = [farms[j, i] == number + 1 for number in range(count)]
    losses = [100 * (1 - power[each].sum(dtype=float) / gross[each].sum()) for each in of_farms]
    np.save(out, deficit)
    Path(out).with_suffix(".json").write_text(json.dumps(losses))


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


def _fetch(places: Iterable[tuple[str, list[tuple[int, int, int]]]]) -> None:
    """Read the pieces of each file, and inflate them. Nothing is computed or written."""
    import os
    from concurrent.futures import ThreadPoolExecutor

    import deflate

    def fetch(piece: tuple[int, int, int, int]) -> None:
        descriptor, offset, size, inflated = piece
        data = os.pread(descriptor, size, offset)
        if inflated:
            deflate.zlib_decompress(data, inflated)

    with ThreadPoolExecutor(THREADS) as threads:
        for path, pieces in places:
            with open(path, "rb") as file:
                list(threads.map(fetch, [(file.fileno(), *piece) for piece in pieces]))


def floor(out: str, paths: list[str]) -> None:
    """Only the needed bytes of U, V and PH."""
    with open(paths[0], "rb") as file:
        is_classic = file.read(3) == b"CDF"
    _fetch(
        (path, _classic_places(path) if is_classic else _chunk_places(path, ["U", "V", "PH"]))
        for path in paths
    )


def study_floor(out: str, folders: list[str]) -> None:
    """Only the chunks that a study needs of compressed files. Of T, that is a quarter, for its site."""
    from pathlib import Path

    both = ["U", "V", "PH", "QKE", "T2", "HFX", "PBLH"]
    needed = {"nofarm": [*both, "UST", "QFX", "Q2", "PSFC"], "farm": [*both, "POWER"]}
    _fetch(
        (
            str(path),
            _chunk_places(str(path), names) + _chunk_places(str(path), ["T"] * (run == "nofarm"))[::4],
        )
        for run, names in needed.items()
        for path in sorted(Path(folders[0], run).glob("wrfout*"))
    )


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


def _chunk_places(path: str, names: list[str]) -> list[tuple[int, int, int]]:
    import math

    import h5py

    with h5py.File(path) as file:
        chunks = [
            (v.id.get_chunk_info(n), v.chunks)
            for v in map(file.get, names)
            for n in range(v.id.get_num_chunks())
        ]
    return [(chunk.byte_offset, chunk.size, 4 * math.prod(shape)) for chunk, shape in chunks]


if __name__ == "__main__":
    globals()[sys.argv[1]](sys.argv[2], sys.argv[3:])
