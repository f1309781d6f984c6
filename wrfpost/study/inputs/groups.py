"""Groups of farms, such as owners or countries: named in a list, or by an attribute of the outlines."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

from wrfpost.core.config import resolve
from wrfpost.core.errors import WrfpostError, listing, warn
from wrfpost.readers.outlines import attribute_by_name
from wrfpost.study.settings import Study


def _by_attribute(study: Study, path: Path, attribute: str, farms: Sequence[str]) -> dict[str, list[str]]:
    if not study.farms:
        raise WrfpostError(
            f"{path}: groups: '{attribute}' is an attribute of the outlines. Name them in `farms`."
        )
    source = resolve(study.farms, path)
    values = attribute_by_name(source, attribute, study.name_field)
    groups: dict[str, list[str]] = {}
    for farm in farms:
        if values.get(farm):
            groups.setdefault(values[farm], []).append(farm)
    if without := [farm for farm in farms if not values.get(farm)]:
        warn(f"{source}: gives no {attribute} for {listing(without)}, so each is a group of its own.")
    return groups


def read_groups(study: Study, path: Path, farms: Sequence[str]) -> Mapping[str, list[str]]:
    """Each group's farms. No farm is in two."""
    groups = (
        _by_attribute(study, path, study.groups, farms) if isinstance(study.groups, str) else study.groups
    )
    counts = Counter(farm for members in groups.values() for farm in members)
    if twice := [farm for farm, count in counts.items() if count > 1]:
        raise WrfpostError(
            f"{path}: groups: '{twice[0]}' is named twice. A farm has one group; `clusters` may overlap."
        )
    return groups
