"""Finding a variable, and one frame of it, in a file that may have been reworked."""

from wrfpost.core.errors import WrfpostError
from wrfpost.readers.netcdf.store import Store


def first_of(store: Store, names: tuple[str, ...]) -> str | None:
    """The first of these variables that the file holds."""
    return next((name for name in names if name in store.names), None)


def frame_index(store: Store, name: str, rank: int, frame: int) -> tuple[int, ...]:
    """The index that picks a frame of a field of `rank` dimensions: none if NCO took its Time away."""
    shape = store.variable(name).shape
    if len(shape) not in (rank, rank + 1):
        raise WrfpostError(f"{store.path}: {name} has the shape {shape}, which is not a {rank}-D field.")
    return (frame,) * (len(shape) - rank)
