"""The version of the package, and of the files that it writes."""

from wrfpost.core.errors import WrfpostError

VERSION = "0.1.0"

FORMAT_VERSION = 1
"""Stamped on all that wrfpost writes. Raise it only together with a migration for older files."""


def check_format(found: object, source: object) -> None:
    """Refuse a file whose format version this release does not know."""
    if str(found) not in map(str, range(1, FORMAT_VERSION + 1)):
        raise WrfpostError(
            f"{source}: its format version is {found}, and this wrfpost reads up to {FORMAT_VERSION}. "
            "Upgrade wrfpost."
        )
