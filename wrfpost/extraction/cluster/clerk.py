"""A small process that submits batch jobs for its parent, and cancels them however the parent ends.

No handler in the parent could do so after `kill -9` or a crash, or if it is interrupted in the middle of a
submission, and a library may not install one at all. This file runs as a script, on the standard library
alone. Requests and replies are lines of JSON.
"""

import contextlib
import json
import os
import re
import select
import shutil
import signal
import subprocess
import sys
from collections.abc import Iterator
from typing import Any

_COMMAND_SECONDS = 120


def run_command(command: list[str], environment: dict[str, str] | None = None) -> tuple[bool, str]:
    """Run a command of the batch system. Give whether it succeeded, and what it printed, errors last."""
    try:
        done = subprocess.run(
            command,
            env=environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_COMMAND_SECONDS,
            check=False,
        )
    except OSError as error:
        return False, f"{command[0]}: {error.strerror}"
    except subprocess.TimeoutExpired:
        return False, f"{command[0]} gave no answer in {_COMMAND_SECONDS} s"
    return done.returncode == 0, (done.stdout + done.stderr).strip()


def job_number(reply: str) -> str | None:
    """The number in 'Submitted batch job 12', '12;cluster' or '12.server', among a site's own remarks."""
    match = re.search(r"^Submitted batch job (\d+)", reply, re.MULTILINE)
    match = match or re.search(r"^(\d+)(?:[.;\[]\S*)?\s*$", reply, re.MULTILINE)
    match = match or re.search(r"(\d+)", reply)
    return match[1] if match else None


def cluster_options(reply: str) -> list[str]:
    """The option that names a job's cluster, if Slurm sent it to another than this machine's."""
    match = re.search(r"^(?:Submitted batch job \d+ on cluster |\d+;)(\S+)", reply, re.MULTILINE)
    return [f"--clusters={match[1]}"] if match else []


def _requests(parent: int) -> Iterator[dict[str, Any]]:
    """Yield requests until the parent says that it is done, or is gone."""
    with open(sys.stdin.fileno(), "rb", buffering=0) as stream:
        # A child that the parent forked may hold the pipe open after the parent's death.
        while os.getppid() == parent:
            if select.select([stream], [], [], 1.0)[0]:
                line = stream.readline()
                if not line.endswith(b"\n") or not line.strip():
                    return
                yield json.loads(line)


def _serve(parent: int, submit: str, cancel: str, folder: str) -> None:
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
    jobs: set[str] = set()
    cancel_command = [cancel]
    try:
        for request in _requests(parent):
            if "submit" in request:
                succeeded, text = run_command([submit, request["submit"]])
                job = job_number(text) if succeeded else None
                if job is not None:
                    jobs.add(job)
                    cancel_command = [cancel, *cluster_options(text)]
            else:
                job = request["cancel"]
                succeeded, text = run_command([*cancel_command, job])
                if succeeded or request["has_ended"]:
                    jobs.discard(job)
            with contextlib.suppress(BrokenPipeError):
                os.write(sys.stdout.fileno(), json.dumps({"job": job, "text": text}).encode() + b"\n")
    finally:
        shutil.rmtree(folder, ignore_errors=True)
        if jobs:
            _cancel_all([*cancel_command, *sorted(jobs)])


def _cancel_all(command: list[str]) -> None:
    succeeded, text = run_command(command)
    ended = re.compile("has finished|unknown job|invalid job id|already complet|invalid state", re.IGNORECASE)
    complaints = [line for line in text.splitlines() if not ended.search(line)]
    if complaints and not succeeded:
        print(f"warning: jobs may be left in the queue ({complaints[-1]}).", file=sys.stderr)
        print(f"To cancel them: {' '.join(command)}", file=sys.stderr)


class Clerk:
    """The parent's side. At its close, or the parent's end, the jobs are cancelled and `folder` goes."""

    def __init__(self, submit: str, cancel: str, folder: str) -> None:
        self._command = [sys.executable, "-I", "-S", __file__, str(os.getpid()), submit, cancel, folder]
        self._process: subprocess.Popen[bytes] | None = None

    def ask(self, **request: object) -> tuple[str | None, str]:
        """Give the number of the job concerned, if there is one, and what the batch system said."""
        self._process = self._process or subprocess.Popen(
            self._command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True
        )
        assert self._process.stdin is not None and self._process.stdout is not None
        try:
            self._process.stdin.write(json.dumps(request).encode() + b"\n")
            self._process.stdin.flush()
            reply = json.loads(self._process.stdout.readline())
        except (OSError, ValueError):
            return None, "the process that submits and cancels the jobs was killed, so some may be left"
        return reply["job"], reply["text"]

    def close(self) -> None:
        if self._process is not None:
            self._process.communicate(b"\n")


if __name__ == "__main__":
    _serve(int(sys.argv[1]), *sys.argv[2:])
