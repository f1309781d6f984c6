"""What the namelists of finished runs say about trusting and comparing their results."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from wrfpost.core.errors import WrfpostError
from wrfpost.core.schemes import PATCH_KEYS, Scheme
from wrfpost.namelists.build import recorded_build, release_that_ran
from wrfpost.namelists.findings import label, rules
from wrfpost.namelists.folder import NAMELIST, check_setup
from wrfpost.namelists.known import never_stock
from wrfpost.namelists.releases import INDUCTION_ADDED, TKE_FIXED
from wrfpost.namelists.setup import Setup, Undecidable
from wrfpost.readers.namelist import read_namelist

_FORCING_KEYS = (
    "interval_seconds",
    "input_from_file",
    "fine_input_stream",
)  # all that counts in &time_control
_BOOKKEEPING_GROUPS = ("time_control", "namelist_quilt", "grib2", "diags", "afwa", "logging")
_BOOKKEEPING_KEYS = (
    *("max_dom", "grid_id", "parent_id", "reasonable_time_step_ratio", "nproc_", "numtiles", "tile_"),
    *("max_ts_", "ts_buf_size", "tslist_", "bl_mynn_tkebudget", "tke_budget", "bl_mynn_output"),
    *("prec_acc_dt", "do_radar_ref", "windfarm_"),
)


@dataclass(frozen=True)
class FarmSettings:
    """How one domain of a run treats turbines.

    Attributes
    ----------
    parameterization
        None without turbines, or for an option of an unknown build.
    layout_file
        The name of the layout file that the scheme opens.
    tke_factor, induction
        As WRF used them, with its defaults. None where that depends on a release that is not known.
    """

    windfarm_opt: int
    windfarm_ij: int
    parameterization: Scheme | None
    layout_file: str | None
    tke_factor: float | None
    induction: bool | None

    @property
    def scheme(self) -> str | None:
        """The name of the scheme."""
        return self.parameterization.name if self.parameterization else None

    @property
    def has_turbines(self) -> bool:
        """Whether the namelist asks for turbines, with a scheme that is known or not."""
        return bool(self.windfarm_opt or self.parameterization)


def _setup(folder: Path, release: str | None = None) -> Setup | None:
    if not (folder / NAMELIST).is_file():
        return None
    build, wps = recorded_build(folder), folder / "namelist.wps"
    build = replace(build, release=release_that_ran(release or "", folder) or build.release)
    return Setup(read_namelist(folder / NAMELIST), build, read_namelist(wps) if wps.is_file() else None)


def audit_run(folder: Path, domain: int, release: str | None) -> list[str]:
    """Messages for the findings in a finished run's folder that bear on trusting one domain's results.

    `release` is text that holds WRF's release, such as the TITLE of its output.
    """
    try:
        setup = _setup(folder, release)
        if not setup:
            return []
        findings = check_setup(setup)
    except WrfpostError as error:
        return [f"{error} The run's settings were not checked."]
    # A build that ran with keys that stock WRF lacks is patched, and has options of its own.
    names = {name for _, name in setup.namelist.entries}.union(*setup.listed.values())
    patched = any(never_stock(name) for name in names - PATCH_KEYS.keys())
    return [
        str(found)
        for found in findings
        if rules()[found.code].get("results")
        and domain in (found.domains or (domain,))
        and not (patched and found.code in ("unknown-scheme", "mav-no-layout"))
    ]


def farm_settings(folder: Path, domain: int, release: str | None = None) -> FarmSettings | None:
    """The wind-farm settings of one domain; None if the folder has no namelist.input that tells them."""
    try:
        if not (setup := _setup(folder, release)) or domain not in setup.domains:
            return None
        oldest, newest = setup.releases[0], setup.releases[-1]
        factor, induction = setup.value("windfarm_tke_factor"), setup.value("windfarm_induction")
        scheme = setup.parameterization(domain)
        corrected = bool(induction and scheme and "windfarm_induction" in scheme.namelist_keys)
        return FarmSettings(
            setup.value("windfarm_opt", domain),
            setup.value("windfarm_ij"),
            scheme,
            setup.layout_name(domain),
            None if oldest < TKE_FIXED <= newest else 1.0 if factor is None else float(factor),
            None if oldest < INDUCTION_ADDED <= newest else corrected,
        )
    except (WrfpostError, Undecidable):
        return None


def _setting(setup: Setup, name: str, domain: int, several: bool) -> Any:
    """A key's value on a domain. An unknown key is read by column if either run gives `several` values."""
    key = setup.key(name)
    if key is None:
        return setup.stated(name, domain if several else 1)
    if key.size == "list":
        return setup.namelist.values(name) or None
    if name == "dx" or (name == "dy" and domain > 1):
        return round(setup.dx(domain), 1)
    try:
        return setup.value(name, domain)
    except Undecidable:
        return setup.stated(name, domain)


def _differences(a: Setup, domain_a: int, b: Setup, domain_b: int) -> list[str]:
    chain_a, chain_b = a.lineage(domain_a), b.lineage(domain_b)
    if len(chain_a) != len(chain_b):
        return [f"the domain has {len(chain_a) - 1} parents in one, and {len(chain_b) - 1} in the other"]
    varied = a.build.extra_keys + b.build.extra_keys
    found = {}
    for group, name in a.namelist.entries | b.namelist.entries:
        if (group in _BOOKKEEPING_GROUPS and name not in _FORCING_KEYS) or name.startswith(_BOOKKEEPING_KEYS):
            continue
        if name in varied or (
            name in ("feedback", "smooth_option") and len(a.domains) == len(b.domains) == 1
        ):
            continue
        several = max(len(setup.namelist.values(name)) for setup in (a, b)) > 1
        for one, other in zip(chain_a, chain_b, strict=True):
            first, second = _setting(a, name, one, several), _setting(b, name, other, several)
            if first != second and name not in found:
                where = "" if one == domain_a else f" on the parent {label(one)}"
                shown = ["not set" if value is None else str(value).lower() for value in (first, second)]
                too_long = len("".join(shown)) > 60
                found[name] = f"{name} differs" if too_long else f"{name} is {' against '.join(shown)}{where}"
    return list(found.values())


def run_differences(a: Path, domain_a: int, b: Path, domain_b: int) -> list[str]:
    """How two paired runs differ in anything but their turbines and wind-farm settings.

    Each item is a clause such as 'time_step is 18 against 24'. Parents count too, as they drive
    the domain; dates, restarts and output do not. Empty if either folder lacks a namelist.input.
    """
    try:
        one, other = _setup(a), _setup(b)
        if not one or not other:
            return []
        # Defaults must be those of one release, or a key left out of both would seem to differ.
        one.releases = other.releases = sorted(set(one.releases) & set(other.releases)) or one.releases
        found = _differences(one, domain_a, other, domain_b)
        if a.samefile(b) and domain_a != domain_b and one.value("feedback"):
            found.append("feedback is on, so each nest alters the other through their parent")
    except (WrfpostError, Undecidable):
        return ["a namelist could not be read, so other differences are not known"]
    return found
