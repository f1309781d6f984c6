"""Timing whole processes."""

import os
import shutil
import subprocess
import sys
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

WRFPOST = [sys.executable, "-P", "-m", "wrfpost"]
Command = Sequence[object]


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float
    megabytes_from_disk: float


def once(command: Command, fresh: Path | None = None, cold: Iterable[Path] = ()) -> Cost:
    """`fresh` is removed first, and the files in `cold` are dropped from the page cache."""
    if fresh:
        shutil.rmtree(fresh, ignore_errors=True)
    os.sync()
    for path in cold:
        with path.open("rb") as file:
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
    # GNU time reports the command's own peak, which a fork of this larger process would not.
    start = time.perf_counter()
    done = subprocess.run(
        ["time", "-f", "%M %I", *map(str, command)], capture_output=True, text=True, check=False
    )
    seconds = time.perf_counter() - start
    if done.returncode:
        sys.exit(done.stderr)
    kibibytes, blocks = map(int, done.stderr.split()[-2:])
    return Cost(seconds, kibibytes / 1024, blocks * 512 / 1e6)


def in_turns(commands: Sequence[Command], tries: int, fresh: Path | None = None) -> list[Cost]:
    """The quickest try of each command. They take turns, so that a busy spell slows them alike."""
    rounds = [[once(command, fresh) for command in commands] for _ in range(tries)]
    return [min(costs, key=lambda cost: cost.seconds) for costs in zip(*rounds, strict=True)]
