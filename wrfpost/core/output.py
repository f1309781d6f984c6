"""Writing results so that they are whole or absent, and never replace the user's own files."""

import contextlib
import functools
import glob
import hashlib
import json
import os
import re
import shutil
import sys
import time
import unicodedata
import uuid
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wrfpost.core.errors import WrfpostError, collect_warnings, listing
from wrfpost.core.stray_bytes import encodable, stray_bytes_explained
from wrfpost.core.version import FORMAT_VERSION, VERSION

if TYPE_CHECKING:
    import pandas as pd

_LEDGER = ".wrfpost-files.json"
_LAST = ("report.html", "provenance.json")  # their presence says that all the rest is there
_LIBRARIES = ("numpy", "scipy", "pandas", "xarray", "dask", "netCDF4", "h5py", "pyproj", "py_wake")
_ENDINGS = re.compile(  # those that name a format, where those of `run.d01` or `v1.2` do not
    r"\.(nc[34]?|cdf|netcdf|h5|hdf5?|zarr|gri?b[12]?|tiff?|asc|[ct]sv|txt|dat|xls[xm]?|ods|parquet|feather|"
    r"(geo)?json|ya?ml|toml|xml|shp|gpkg|km[lz]|png|pdf|svg|eps|jpe?g|gif|mp4|html?|md|tex|docx?|pptx|"
    r"np[yz]|mat|pkl|zip|tar|t?gz|bz2|xz|zst)",
    re.IGNORECASE,
)


def file_name(name: str) -> str:
    """Turn a user's name into one part of a path: safe in a shell, and distinct for distinct names."""
    if re.fullmatch(r"\w[\w.+-]{0,79}", name, flags=re.ASCII):
        return name
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    stem = re.sub(r"[^A-Za-z0-9]+", "_", plain).strip("_")[:40] or "name"
    return f"{stem}-{hashlib.sha256(name.encode(errors='surrogatepass')).hexdigest()[:6]}"


def check_ending(path: Path, kind: str, *endings: str, remedy: str = "") -> None:
    """Refuse a name that promises another format than the `kind` that will be written."""
    if _ENDINGS.fullmatch(path.suffix) and path.suffix.lower() not in endings:
        raise WrfpostError(
            f"{path}: this command writes {kind}, not a {path.suffix} file. "
            f"Give --out {path.with_suffix(endings[0] if endings else '')}. {remedy}".rstrip()
        )


def folder_to_write(out: str | Path) -> Path:
    """The path of a folder of results. One that is a file, or would be named like one, is refused."""
    root = Path(out)
    if not root.is_dir():
        if root.exists():
            raise WrfpostError(f"{root}: this is a file. Give --out a folder.")
        check_ending(root, "a folder")
    return root


def _as_text(value: Any) -> Any:
    """Keep a spreadsheet from reading a name as a formula."""
    return f"'{value}" if isinstance(value, str) and re.match(r"\s*[=+\-@]|[\t\r]", value) else value


def as_written(cell: str) -> str:
    """A text from one of wrfpost's CSV files, without the apostrophe that kept it from being a formula."""
    return cell[1:] if _as_text(cell[1:]) == cell else cell


def write_csv(table: "pd.DataFrame", target: Any, *, append: bool = False) -> None:
    """Write a table to a path or stream: no index, times in UTC as ISO 8601, and text kept as text."""
    import numpy as np

    table = table.rename(columns=_as_text)
    for name, column in table.items():
        if column.dtype.kind == "M":
            stamps = np.datetime_as_string(column.to_numpy("datetime64[s]"), timezone="UTC")
            table[name] = np.where(column.isna(), "", stamps)
        elif column.dtype.kind not in "biuf":
            guarded = {value: _as_text(value) for value in column.dropna().unique()}
            if any(key is not value for key, value in guarded.items()):
                table[name] = column.map(guarded)
    table.to_csv(
        target,
        mode="a" if append else "w",
        header=not append,
        index=False,
        float_format="%.9g",
        lineterminator="\n",
        errors="backslashreplace",
    )


def json_text(content: Any) -> str:
    """JSON for people to read. Arrays become lists, and paths and times become text."""

    def plain(value: Any) -> Any:
        return value.tolist() if hasattr(value, "tolist") else str(value)

    return encodable(json.dumps(content, indent=1, ensure_ascii=False, default=plain)) + "\n"


def _sync(path: Path) -> None:
    """Make a full disk or quota show now: network file systems may report it only on a flush."""
    with path.open("rb") as stream:
        os.fsync(stream.fileno())


@contextlib.contextmanager
def _explained(target: Path) -> Iterator[None]:
    try:
        with stray_bytes_explained():
            yield
    except (OSError, RuntimeError) as error:
        if isinstance(error, RuntimeError) and "NetCDF" not in str(error):
            raise
        cause = getattr(error, "strerror", None) or error
        name = getattr(error, "filename", None)
        inside = name is None or str(name).startswith(str(target.parent)) or not target.parent.is_dir()
        raise WrfpostError(
            f"{target}: cannot be written ({cause}). Check the free space, the quota and the permissions."
            if inside
            else f"{name}: {cause}."
        ) from error


@contextlib.contextmanager
def temporary_file(beside: Path) -> Iterator[Path]:
    """Yield a hidden path next to another. Whatever is still there at the end is removed."""
    temporary = beside.with_name(f".{beside.name}.{uuid.uuid4().hex[:8]}.tmp")
    try:
        with _explained(beside):
            beside.parent.mkdir(parents=True, exist_ok=True)
            yield temporary
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()


def put_in_place(temporary: Path, path: Path) -> None:
    """Give a finished file its name, once it is safely on disk."""
    _sync(temporary)
    temporary.replace(path)


@contextlib.contextmanager
def atomic_file(path: Path, *, overwrite: bool = True) -> Iterator[Path]:
    """Yield a temporary path, and give it the name `path` only if the block succeeds."""
    if path.is_dir():
        raise WrfpostError(f"{path}: this is a folder. Name a file to write.")
    if not overwrite and path.exists():
        raise WrfpostError(f"{path}: exists already. Choose another name, or pass --overwrite.")
    with temporary_file(path) as temporary:
        yield temporary
        put_in_place(temporary, path)


def sweep_temporaries(folder: Path, name: str = "*") -> None:
    """Remove what a killed job left of a `temporary_file`, once nothing has touched it for an hour."""
    for path in folder.glob(f".{name if name == '*' else glob.escape(name)}.????????.tmp"):
        with contextlib.suppress(OSError):
            if time.time() - path.stat().st_mtime > 3600:
                path.unlink()


def _digest(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def written_files(root: Path, command: str) -> dict[str, list[str]]:
    """Digests of the files that a command wrote in a folder."""
    try:
        ledger = json.loads((root / _LEDGER).read_text(encoding="utf-8"))
        files = ledger["files"] if ledger["command"] == command else {}
        whole = root.resolve()
        return {name: sums for name, sums in files.items() if (whole / name).resolve().is_relative_to(whole)}
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return {}


class OutputFolder:
    """A command's results while they are being written. `output_folder` makes one."""

    def __init__(self, root: Path, command: str, warnings: list[str]) -> None:
        self.root = root
        self.command = command
        self.warnings = warnings
        self.staging = root / ".wrfpost-staging"

    def path(self, name: str) -> Path:
        """Where to write the result `name`. Pass any part that a user chose through `file_name`."""
        path = self.staging / name
        if not path.resolve().is_relative_to(self.staging.resolve()):
            raise WrfpostError(f"'{name}' would be written outside {self.root}. Choose another name.")
        path.parent.mkdir(parents=True, exist_ok=True)
        return path

    @functools.cached_property
    def earlier(self) -> dict[str, list[str]]:
        """Digests of the files that this command wrote here before."""
        return written_files(self.root, self.command)

    def keep(self, names: Sequence[str]) -> bool:
        """Make earlier results part of the new ones, if all of them are still as they were written."""
        paths = {name: self.root / name for name in names}
        if not all(
            path.is_file() and _digest(path) in self.earlier.get(name, ()) for name, path in paths.items()
        ):
            return False
        for name, path in paths.items():
            shutil.copy2(path, self.path(name))
        return True

    def write_text(self, name: str, text: str) -> None:
        if name.endswith(".html"):  # a page only shows a path, where a script would need it whole
            text = encodable(text)
        self.path(name).write_text(text, encoding="utf-8", newline="\n")

    def write_table(self, name: str, table: "pd.DataFrame") -> None:
        write_csv(table, self.path(name))

    def write_pieces(self, name: str, pieces: "Iterable[pd.DataFrame]") -> None:
        """Write one table from pieces that have the same columns."""
        for number, piece in enumerate(pieces):
            write_csv(piece, self.path(name), append=number > 0)

    def write_provenance(self, details: Mapping[str, Any]) -> None:
        """Write provenance.json: versions, the given details, and every warning so far."""
        loaded = {name: getattr(sys.modules.get(name), "__version__", None) for name in _LIBRARIES}
        record = {
            "format_version": FORMAT_VERSION,
            "command": self.command,
            "created": datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ"),
            "versions": {"wrfpost": VERSION, "python": sys.version.split()[0]}
            | {name: version for name, version in loaded.items() if version},
            **details,
            "warnings": self.warnings,
        }
        self.write_text("provenance.json", json_text(record))

    def _record(self, files: Mapping[str, list[str]]) -> None:
        with atomic_file(self.root / _LEDGER) as temporary:
            ledger = {"format_version": FORMAT_VERSION, "command": self.command, "files": files}
            temporary.write_text(json_text(ledger), encoding="utf-8")

    def _publish(self, overwrite: bool) -> None:
        staged = [path for path in sorted(self.staging.rglob("*")) if path.is_file()]
        new = {path.relative_to(self.staging).as_posix(): [_digest(path)] for path in staged}
        ours = {
            name: sums
            for name, sums in self.earlier.items()
            if (self.root / name).is_file() and _digest(self.root / name) in sums
        }
        theirs = [name for name in new if name not in ours and os.path.lexists(self.root / name)]
        if theirs and not overwrite:
            raise WrfpostError(
                f"{self.root}: holds {listing(theirs, 4)}, which `wrfpost {self.command}` did not write or "
                "which changed since. Nothing was replaced. Choose another --out, or pass --overwrite."
            )
        for path in staged:
            _sync(path)
        self._record({name: ours.get(name, []) + new.get(name, []) for name in ours | new})
        # Old results all go before new ones come, so that an interruption cannot mix the two.
        for name in sorted([*ours, *theirs], key=lambda name: name not in _LAST):
            (self.root / name).unlink()
        for name in sorted(new, key=lambda name: _LAST.index(name) if name in _LAST else -1):
            (self.root / name).parent.mkdir(parents=True, exist_ok=True)
            (self.staging / name).replace(self.root / name)
        self._record(new)


@contextlib.contextmanager
def output_folder(out: str | Path, command: str, *, overwrite: bool = False) -> Iterator[OutputFolder]:
    """Gather a command's results out of sight, and move them into `out` if the block succeeds.

    Results of the same command are replaced unless they were edited. Any other file is
    replaced only with `overwrite`. A second job on the same folder is refused.
    """
    import filelock

    root = folder_to_write(out)
    is_new = not root.exists()
    with _explained(root), collect_warnings() as warnings:
        root.mkdir(parents=True, exist_ok=True)
        lock = filelock.FileLock(root / ".wrfpost-lock", timeout=0)
        try:
            lock.acquire()
        except filelock.Timeout:
            raise WrfpostError(
                f"{root}: another wrfpost job is writing here. Wait for it, or choose another --out."
            ) from None
        folder = OutputFolder(root, command, warnings)
        try:
            shutil.rmtree(folder.staging, ignore_errors=True)
            folder.staging.mkdir()
            yield folder
            folder._publish(overwrite)
        finally:
            shutil.rmtree(folder.staging, ignore_errors=True)
            if is_new and {path.name for path in root.iterdir()} <= {".wrfpost-lock"}:
                shutil.rmtree(root, ignore_errors=True)
            lock.release()
