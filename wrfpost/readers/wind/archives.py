"""Zip archives of wind files, such as those of the Climate Data Store."""

import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath

from wrfpost.core.errors import WrfpostError

_OFFICE = {"[Content_Types].xml", "mimetype"}  # workbooks are zip archives too


def is_workbook(path: Path) -> bool:
    """Whether a zip file is a workbook, whatever its name ends in."""
    try:
        with zipfile.ZipFile(path) as archive:
            return bool(_OFFICE & set(archive.namelist()))
    except zipfile.BadZipFile:
        raise WrfpostError(
            f"{path}: is a damaged or cut-off zip archive or workbook. Fetch it again."
        ) from None


@contextmanager
def unpacked(path: Path) -> Iterator[tuple[Path, list[Path]]]:
    """A temporary folder with an archive's files in it, and these files."""
    with tempfile.TemporaryDirectory(prefix="wrfpost-") as name, zipfile.ZipFile(path) as archive:
        folder = Path(name)
        members = [
            member
            for member in archive.infolist()
            if not member.is_dir() and not PurePosixPath(member.filename).name.startswith((".", "~$"))
        ]
        if sum(member.file_size for member in members) > 0.9 * shutil.disk_usage(folder).free:
            raise WrfpostError(f"{path}: is too large to unpack in {folder.parent}. Unpack it elsewhere.")
        try:
            files = sorted(Path(archive.extract(member, folder)) for member in members)
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, NotImplementedError) as error:
            raise WrfpostError(
                f"{path}: cannot be unpacked ({error}). Fetch it again, or unpack it."
            ) from None
        yield folder, files
