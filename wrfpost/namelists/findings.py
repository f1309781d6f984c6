"""What a check finds. The wording that all findings of one kind share is in data/rules.toml."""

import tomllib
from dataclasses import dataclass
from datetime import timedelta
from functools import cache
from pathlib import Path
from typing import Any, Literal

from wrfpost.namelists.releases import DATA

Severity = Literal["error", "warning", "note"]
SEVERITIES: tuple[Severity, ...] = ("error", "warning", "note")


@dataclass(frozen=True)
class Finding:
    """One thing that will make a run fail or mislead.

    Attributes
    ----------
    severity
        `error`: WRF stops, or gives wrong results. `warning`: it probably misleads. `note`: worth knowing.
    code
        The kind of finding, as the manual lists it.
    line
        Counted from 1; None where the cause is something that the file lacks.
    domains
        The domains that it concerns; empty for the whole run.
    """

    severity: Severity
    code: str
    file: Path
    line: int | None
    problem: str
    consequence: str
    remedy: str
    domains: tuple[int, ...] = ()

    @property
    def place(self) -> str:
        return f"{self.file}, line {self.line}" if self.line else str(self.file)

    def __str__(self) -> str:
        return f"{self.place}: {self.problem} {self.consequence} {self.remedy}"


@cache
def rules() -> dict[str, dict[str, Any]]:
    return tomllib.loads((DATA / "rules.toml").read_text(encoding="utf-8"))


def finding(code: str, file: Path, line: int | None, problem: str, *domains: int) -> Finding:
    """A finding of a known kind, with that kind's severity, consequence and remedy."""
    rule = rules()[code]
    problem = "".join(character if character.isprintable() else "?" for character in problem)
    return Finding(rule["severity"], code, file, line, problem, rule["consequence"], rule["remedy"], domains)


def label(*domains: int) -> str:
    """WRF's names for domains, such as 'd02, d03'."""
    return ", ".join(f"d{domain:02d}" for domain in domains)


def hours(length: timedelta) -> str:
    """A length of time as WRF's keys give it, such as '744 h'."""
    return f"{length / timedelta(hours=1):,g} h"
