"""Work out the new content of each file of a WRF tree, and only then write any of them."""

import os
import re
import shutil
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from wrfpost.core.errors import WrfpostError, counted
from wrfpost.core.output import put_in_place, temporary_file
from wrfpost.patching.edits import EDITS, FORTRAN, NEW_FILES, OUR_NAMES, FileEdit, Insertion

_BYTE_FOR_BYTE = "latin-1"  # This encoding gives back any bytes as they were.


@dataclass(frozen=True)
class Change:
    """The new content of one file, or None to remove it."""

    path: Path
    content: bytes | None
    summary: str


def _refusal(path: Path, cause: str, remedy: str) -> WrfpostError:
    return WrfpostError(f"{path}: {cause}. Nothing was changed. {remedy}")


def _without(lines: list[str], insertion: Insertion) -> list[str]:
    """The lines of a file, less those of an insertion if they are there."""
    bare = tuple(line.rstrip("\r\n") for line in lines)
    size = len(insertion.lines)
    for start in range(len(lines)):
        if bare[start : start + size] == insertion.lines:
            return lines[:start] + lines[start + size :]
    return lines


def _with(lines: list[str], insertion: Insertion, path: Path) -> list[str]:
    """The lines of a file, with those of an insertion in their place."""
    position = 0
    if insertion.anchor:
        pattern = re.compile(insertion.anchor, re.IGNORECASE)
        found = [n for n, line in enumerate(lines) if pattern.match(line) and line.endswith("\n")]
        if len(found) != 1:
            cause = f"the patch goes beside {insertion.place}, which is here {counted(len(found), 'time')}"
            raise _refusal(path, cause, "Patch a copy of WRF as it was released.")
        position = found[0] if insertion.before else found[0] + 1
    ending = "\r\n" if lines and lines[0].endswith("\r\n") else "\n"
    return lines[:position] + [line + ending for line in insertion.lines] + lines[position:]


def _unpatched(lines: list[str], edit: FileEdit, path: Path) -> list[str]:
    """The lines that WRF's own file has. Lines of the patch that someone has edited are never thrown away."""
    for insertion in edit.insertions:
        lines = _without(lines, insertion)
    for line in lines:
        if OUR_NAMES.search(line):
            cause = f"the line '{line.strip()[:60]}' is not as this release of wrfpost writes it"
            raise _refusal(path, cause, "Restore the patch's lines, or take them all out of this file.")
    return lines


def _edited_file(tree: Path, edit: FileEdit, undo: bool) -> Change | None:
    path = tree / edit.name
    if not path.is_file():
        if edit.optional:
            return None
        raise _refusal(path, "this file is missing", "Name a whole copy of WRF's source.")
    present = [line.decode(_BYTE_FOR_BYTE) for line in path.read_bytes().splitlines(keepends=True)]
    wanted = _unpatched(present, edit, path)
    if not undo:
        words = set(re.findall(r"\w+", "".join(wanted).lower()))
        for name in edit.uses:
            if name not in words:
                cause = f"the patch needs the variable {name}, which is not here"
                raise _refusal(path, cause, "Patch a copy of WRF as it was released.")
        for insertion in edit.insertions:
            wanted = _with(wanted, insertion, path)
    if wanted == present:
        return None
    count = counted(abs(len(wanted) - len(present)), "line")
    summary = f"{count} removed" if undo else f"{count} added: {edit.purpose}"
    return Change(path, "".join(wanted).encode(_BYTE_FOR_BYTE), summary)


def _new_file(tree: Path, name: str, undo: bool) -> Change | None:
    path = tree / name
    ours = (FORTRAN / path.name).read_bytes()
    if not os.path.lexists(path):
        return None if undo else Change(path, ours, "new file")
    if not path.is_file() or path.read_bytes().splitlines() != ours.splitlines():
        cause = "this file was edited, or another release of wrfpost wrote it"
        raise _refusal(path, cause, "Move it out of the tree, and run the command again.")
    return Change(path, None, "removed") if undo else None


def plan_changes(tree: Path, undo: bool) -> list[Change]:
    """What would have to change for the tree to be patched, or unpatched. This writes nothing."""
    changes = [_new_file(tree, name, undo) for name in NEW_FILES]
    changes += [_edited_file(tree, edit, undo) for edit in EDITS]
    return [change for change in changes if change]


def make_changes(changes: list[Change]) -> None:
    """Write every file beside its place first, so that a full disk leaves the tree as it was."""
    for change in changes:
        target = change.path.resolve()
        if not all(os.access(path, os.W_OK) for path in (target, target.parent) if path.exists()):
            raise _refusal(change.path, "you may not write here", "Patch a copy of WRF that is your own.")
    with ExitStack() as stack:
        written = {}
        for change in changes:
            if change.content is not None:
                target = change.path.resolve()
                written[target] = stack.enter_context(temporary_file(target))
                written[target].write_bytes(change.content)
                if target.exists():
                    shutil.copymode(target, written[target])
        for target, temporary in written.items():
            put_in_place(temporary, target)
    for change in changes:
        if change.content is None:
            change.path.unlink()
