"""`wrfpost patch`: add the EWP scheme to a copy of WRF's source, or take it out again."""

from dataclasses import dataclass
from pathlib import Path

from wrfpost.core.errors import WrfpostError, warn
from wrfpost.core.schemes import EWP
from wrfpost.core.text import read_text
from wrfpost.namelists.releases import RELEASES, Release, find_release
from wrfpost.patching.tree import make_changes, plan_changes


@dataclass(frozen=True)
class PatchResult:
    """What `patch_wrf` did.

    Attributes
    ----------
    release
        The release that the tree declares.
    changes
        What was done to each file, by its path in the tree. Empty if there was nothing to do.
    """

    release: str
    changes: dict[str, str]


def _declared_release(tree: Path) -> Release:
    """The release in inc/version_decl or, where the build writes that file, at the top of the README."""
    if not (tree / "Registry").is_dir() or not (tree / "phys").is_dir():
        raise WrfpostError(
            f"{tree}: this is not WRF's source. Name the folder that holds Registry, phys and configure."
        )
    for path in (tree / "inc/version_decl", tree / "README"):
        release = find_release(read_text(path)[:200]) if path.is_file() else None
        if release:
            return release
    raise WrfpostError(f"{tree}: inc/version_decl does not give WRF's release. Name a whole copy of WRF.")


def patch_wrf(wrf_dir: str | Path, *, undo: bool = False) -> PatchResult:
    """Add wrfpost's implementation of EWP (Volker et al. 2015) to WRF's source. WRF must then be built again.

    The scheme has not been compared with DTU's code. A second call changes nothing. A tree that
    is not recognised raises `WrfpostError`, and is left as it was.

    Parameters
    ----------
    wrf_dir
        The top folder of the source of WRF 4.2 or later.
    undo
        Take the scheme out again. This restores every byte, and keeps any edits of your own.

    Examples
    --------
    >>> patch_wrf("WRF").changes["phys/module_wrfpost_ewp.F"]  # doctest: +SKIP
    'new file'
    """
    tree = Path(wrf_dir).expanduser()
    release = _declared_release(tree)
    if release < EWP.since:
        raise WrfpostError(f"{tree}: this is WRF {release}, and the patch needs {EWP.since} or later.")
    changes = plan_changes(tree, undo)
    make_changes(changes)
    if changes and not undo and release > RELEASES[-1]:
        warn(f"WRF {release} is newer than wrfpost knows. The patch found its places, but try a short run.")
    done = {change.path.relative_to(tree).as_posix(): change.summary for change in changes}
    return PatchResult(str(release), done)
