"""Saving many figures: side by side in other processes, and only those that have changed."""

import contextlib
import os
import pickle
import signal
import subprocess
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Self

from wrfpost.core.errors import listing, warn
from wrfpost.core.output import OutputFolder
from wrfpost.core.progress import progress
from wrfpost.plots.drawing import Drawing, Look

_PREVIEWS = ".wrfpost-figures"  # the report's pictures, each named by the fingerprint of its figure
_MOST_PROCESSES = 4  # as it may run on a login node


@dataclass(frozen=True)
class Job:
    """A drawing, the files to save it as, and where to put the small copy for a report."""

    drawing: Drawing
    look: Look
    files: tuple[Path, ...]
    preview: Path


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _Painters:
    """A process that loads matplotlib while the study is still at work, and then draws in several more."""

    def __init__(self, count: int) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "wrfpost.plots.painter", str(count)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"},
            process_group=0,
        )

    def send(self, job: Job | None) -> None:
        """None says that no more will come."""
        assert self._process.stdin is not None
        with contextlib.suppress(OSError):
            self._process.stdin.write(pickle.dumps(job))
            self._process.stdin.flush()

    def succeeded(self) -> bool:
        """Wait for the next job."""
        assert self._process.stdout is not None
        return self._process.stdout.read(1) == b"y"

    def stop(self) -> None:
        with contextlib.suppress(OSError), self._process:
            if hasattr(os, "killpg"):
                os.killpg(self._process.pid, signal.SIGKILL)
            else:
                self._process.kill()


class Studio:
    """The figures of one results folder. If it `draws` none, it still keeps those that hold good.

    `only` has the names of those to draw, in which * stands for any text. `files` gives each picture's files.
    """

    def __init__(
        self, folder: OutputFolder, look: Look, *, only: Sequence[str] | None, workers: int, draws: bool
    ) -> None:
        self.only = only
        self.files: dict[Path, list[str]] = {}
        self._folder = folder
        self._look = look
        self._workers = min(workers, _MOST_PROCESSES, _cores())
        self._draws = draws and only != []
        self._has_earlier = (folder.root / _PREVIEWS).is_dir()
        self._jobs: list[Job] = []
        self._painters: _Painters | None = None

    def __enter__(self) -> Self:
        if not self._has_earlier:
            self._start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._painters:
            self._painters.stop()

    def _start(self) -> None:
        if self._draws and self._workers > 1 and self._painters is None:
            with contextlib.suppress(OSError):
                self._painters = _Painters(self._workers)

    @property
    def is_open(self) -> bool:
        """Whether any figure can come of it."""
        return self._draws or self._has_earlier

    def wants(self, name: str) -> bool:
        return self.only is None or any(fnmatchcase(name, pattern) for pattern in self.only)

    @property
    def names(self) -> set[str]:
        """Of the figures so far."""
        return {Path(file).stem for files in self.files.values() for file in files}

    def add(self, name: str | None, drawing: Drawing, *, moving: bool = False) -> Path | None:
        """Where the report's picture will be after `finish`. Without a name, no other file is saved."""
        from wrfpost.plots.fingerprint import fingerprint  # The painters start before pandas is loaded.

        if not self.is_open or (name and not self.wants(name)):
            return None
        look = replace(self._look, formats=("gif",)) if moving else self._look
        files = [f"figures/{name}.{ending}" for ending in look.formats] if name else []
        preview = f"{_PREVIEWS}/{fingerprint(name, drawing, look)}.{'gif' if moving else 'png'}"
        if not self._folder.keep([preview, *files]):
            if not self._draws:
                return None
            paths = [self._folder.path(each).absolute() for each in (preview, *files)]
            self._jobs.append(Job(drawing, look, tuple(paths[1:]), paths[0]))
            self._start()
            if self._painters:
                self._painters.send(self._jobs[-1])
        self.files[self._folder.path(preview)] = files
        return self._folder.path(preview)

    def _finished(self) -> Iterator[Job]:
        if self._painters:
            self._painters.send(None)
        for job in self._jobs:
            # What failed elsewhere is done again here, where its error can be seen.
            if not (self._painters and self._painters.succeeded()):
                from wrfpost.plots.painter import paint

                paint(job)
            yield job

    def finish(self) -> None:
        """Wait for the figures, and tell of any that were asked for or were there before, but are not now."""
        for _ in progress(self._finished(), "Drawing", len(self._jobs)):
            pass
        earlier = {Path(file).stem for file in self._folder.earlier if file.startswith("figures/")}
        if not self._draws and (gone := sorted(earlier - self.names)):
            warn(
                f"{self._folder.root}: the earlier figures {listing(gone, 3)} "
                "may not show these results, and were removed. Run the study with figures to draw them anew."
            )
        unmet = [each for each in self.only or () if not any(fnmatchcase(name, each) for name in self.names)]
        if self._draws and unmet:
            warn(f"The study has nothing to draw for {listing(unmet)}, which `figures: only` names.")
