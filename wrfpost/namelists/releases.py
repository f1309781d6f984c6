"""WRF's releases. 4.8.0 stands for the develop branch of February 2026."""

import re
from pathlib import Path

from wrfpost.core.errors import WrfpostError
from wrfpost.core.release import Release
from wrfpost.core.schemes import MAV

DATA = Path(__file__).parent / "data"

_LAST_PATCH = {3: {6: 1, 7: 1, 8: 1, 9: 1}, 4: {0: 3, 1: 5, 2: 2, 3: 3, 4: 2, 5: 2, 6: 1, 7: 1, 8: 0}}
RELEASES = tuple(
    Release(major, minor, patch)
    for major, minors in _LAST_PATCH.items()
    for minor, last in minors.items()
    for patch in range(last + 1)
)
SUITES_ADDED = Release(3, 9)  # a scheme that is left out is -1 from here, and no longer 0
TKE_FIXED = Release(4, 2, 1)  # turbine TKE is advected, and windfarm_tke_factor exists
MAV_ADDED = MAV.since
INDUCTION_ADDED = Release(4, 8)


def find_release(text: str) -> Release | None:
    """The release in text such as '4.2.2', 'v4.6' or 'OUTPUT FROM WRF V3.9.1.1 MODEL'."""
    match = re.search(r"(?<![\d.])(\d)\.(\d{1,2})(?:\.(\d{1,2}))?(?!\d)", text)
    return Release(int(match[1]), int(match[2]), int(match[3] or 0)) if match else None


def parse_release(text: str) -> Release:
    """The release that a user names. It may be newer than wrfpost knows, but not older."""
    release = find_release(text)
    if release is None:
        raise WrfpostError(f"'{text}' is not a WRF release. Write it as 4.6.1.")
    if release < RELEASES[0]:
        raise WrfpostError(f"WRF {release} sets up wind farms in another way. Use {RELEASES[0]} or later.")
    return release


def span(releases: list[Release]) -> str:
    """Words for a run of releases: 'WRF 4.2.2', 'WRF 4.6.0 and later', 'WRF 3.6.0 to 4.4.2'."""
    first, last = releases[0], releases[-1]
    if last == RELEASES[-1]:
        return f"WRF {first} and later"
    return f"WRF {first}" if first == last else f"WRF {first} to {last}"
