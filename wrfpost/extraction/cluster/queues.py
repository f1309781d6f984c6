"""Asking Slurm and PBS where jobs stand, and where their logs are."""

import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from wrfpost.extraction.cluster.clerk import run_command
from wrfpost.extraction.cluster.jobs import Stage, Status

_SLURM_STAGES = {
    "RUNNING": Stage.RUNNING,
    "COMPLETING": Stage.RUNNING,
    "TIMEOUT": Stage.TIMED_OUT,
    **dict.fromkeys(["COMPLETED", "FAILED", "CANCELLED", "OUT_OF_MEMORY", "PREEMPTED"], Stage.ENDED),
    **dict.fromkeys(["NODE_FAIL", "BOOT_FAIL", "DEADLINE", "SPECIAL_EXIT"], Stage.ENDED),
}
# A job that asks for more than its partition or account ever grants stays queued for ever.
_SLURM_DEAD_ENDS = re.compile(
    r"Partition(Time|Node)Limit|PartitionConfig|Max\w+Per(Job|Node)|Invalid(Account|QOS)|BadConstraints"
    r"|DependencyNeverSatisfied|launch.failed"
)
_PBS_STAGES = {"R": Stage.RUNNING, "E": Stage.RUNNING, "C": Stage.ENDED, "F": Stage.ENDED, "X": Stage.ENDED}


def slurm_statuses(numbers: list[str], options: list[str]) -> dict[str, Status]:
    """The status of each job, or of none if Slurm does not answer."""
    # The user's defaults for squeue could hide a job, which would then be taken for ended.
    environment = {name: value for name, value in os.environ.items() if not name.startswith("SQUEUE_")}
    command = ["squeue", *options, "--noheader", "--all", "--states=all", "--format=%i|%T|%P|%r"]
    answered, text = run_command([*command, f"--jobs={','.join(numbers)}"], environment)
    if not answered and "Invalid job id" not in text:
        return {}
    statuses = dict.fromkeys(numbers, Status(Stage.ENDED))
    for number, state, partition, reason in re.findall(
        r"^(\d+)[^|]*\|(\w+)\|(.*)\|(.*)$", text, re.MULTILINE
    ):
        if state in _SLURM_STAGES:
            statuses[number] = Status(_SLURM_STAGES[state], state)
        elif _SLURM_DEAD_ENDS.search(reason) and "," not in partition:  # another partition may yet take it
            statuses[number] = Status(Stage.BLOCKED, reason)
        else:
            statuses[number] = Status(Stage.QUEUED, "" if reason == "None" else reason)
    return statuses


def slurm_logs(number: str, options: list[str]) -> list[Path]:
    """The files that Slurm names for a job's errors and output, until some minutes after its end."""
    _, text = run_command(["scontrol", *options, "show", "job", number])
    names = re.findall(r"^\s*Std(?:Err|Out)=(.+)$", text, re.MULTILINE)
    return [Path(re.sub("%[jJ]", number, name)) for name in names]


def pbs_statuses(numbers: list[str], _options: list[str]) -> dict[str, Status]:
    """The status of each job that qstat lists, or says that it no longer knows."""
    _, text = run_command(["qstat", *numbers])
    statuses: dict[str, Status] = {}
    for line in text.splitlines():
        row = re.fullmatch(r"(\d+)\S*\s.*\s([A-Z])\s+\S+\s*", line)
        if re.search("has finished|Unknown Job Id", line, re.IGNORECASE):
            ended = [number for number in re.findall(r"\s(\d+)\b", line) if number in numbers]
            statuses |= dict.fromkeys(ended, Status(Stage.ENDED))
        elif row:
            statuses[row[1]] = Status(_PBS_STAGES.get(row[2], Stage.QUEUED), f"state {row[2]}")
    return statuses


@dataclass(frozen=True)
class BatchSystem:
    """`job_class` is dask-jobqueue's, and `log_patterns` match the usual names of a job's logs."""

    job_class: str
    statuses: Callable[[list[str], list[str]], dict[str, Status]]
    named_logs: Callable[[str, list[str]], list[Path]]
    log_patterns: tuple[str, ...]


BATCH_SYSTEMS = {
    "slurm": BatchSystem("SLURMJob", slurm_statuses, slurm_logs, ("*-{}.err", "*-{}.out")),
    "pbs": BatchSystem("PBSJob", pbs_statuses, lambda *_: [], ("*.e{}", "{}.*ER", "*.o{}", "{}.*OU")),
}
