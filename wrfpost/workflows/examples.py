"""The files that ship with wrfpost, copied out to where a user can work on them."""

import filecmp
import os
import shutil
from collections.abc import Mapping
from pathlib import Path

from wrfpost.core.errors import WrfpostError, listing
from wrfpost.core.output import atomic_file, folder_to_write

_PACKAGE = Path(__file__).parents[1]
SAMPLE = _PACKAGE / "sample"
# A wheel has these folders inside the package (see setup.py), and a checkout has them beside it.
_SHIPPED = _PACKAGE / "shipped" if (_PACKAGE / "shipped").is_dir() else _PACKAGE.parent
FOLDERS = {
    "sample": SAMPLE,
    "layouts": _SHIPPED / "layouts",
    "namelists": _SHIPPED / "namelists",
    "analysis": _SHIPPED / "analysis",
    "manual": _SHIPPED / "docs",
}


def copy_folders(folders: Mapping[str, Path], root: Path, *, overwrite: bool) -> None:
    """Copy folders into `root`, under the given names. If any file there differs, nothing is copied."""
    copies = {}
    for name, folder in folders.items():
        if not folder.is_dir():
            raise WrfpostError(f"{folder}: is missing from this copy of wrfpost. Install wrfpost again.")
        for source in sorted(folder.rglob("*")):
            target = root / name / source.relative_to(folder)
            is_wanted = source.is_file() and source.parent.name not in ("__pycache__", "_site")
            if is_wanted and not (target.is_file() and filecmp.cmp(source, target, shallow=False)):
                copies[target] = source
    theirs = [target.relative_to(root) for target in copies if os.path.lexists(target)]
    if theirs and not overwrite:
        raise WrfpostError(
            f"{root}: holds another version of {listing(theirs, 4)}. Nothing was copied. Choose another "
            "folder, or pass --overwrite."
        )
    for target, source in copies.items():
        with atomic_file(target) as temporary:
            shutil.copyfile(source, temporary)


def copy_examples(folder: str | Path, *, overwrite: bool = False) -> Path:
    """Copy the sample runs, the example files and the manual out of the installed package.

    Parameters
    ----------
    folder
        It receives sample/, layouts/, namelists/, analysis/ and manual/.
    overwrite
        Whether to replace files there that differ, such as examples that you edited.

    Returns
    -------
    Path
        The folder.

    Examples
    --------
    >>> import wrfpost
    >>> (wrfpost.copy_examples(".") / "namelists" / "starter.yaml").is_file()
    True
    """
    root = folder_to_write(folder)
    copy_folders(FOLDERS, root, overwrite=overwrite)
    return root
