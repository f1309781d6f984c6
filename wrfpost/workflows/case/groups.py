"""The groups of farms that a case leaves out in turn: given as lists, or by an attribute of the outlines."""

from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

from wrfpost.core.errors import WrfpostError, listing, suggest, warn
from wrfpost.core.names import ALL
from wrfpost.layouts.build import farm_attributes
from wrfpost.layouts.recipe import Recipe
from wrfpost.namelists.case.settings import Case


def _by_attribute(
    attribute: str, recipes: Iterable[tuple[Recipe, Path]], farms: Sequence[str]
) -> dict[str, list[str]]:
    values: dict[str, str] = {}
    for recipe, source in recipes:
        for farm, value in farm_attributes(recipe, source, attribute):
            if farm in farms and values.setdefault(farm, value) != value:
                raise WrfpostError(
                    f"the outlines of '{farm}' differ in {attribute}: '{values[farm]}' and '{value}'. "
                    "Give them one value, or list the groups."
                )
    if not values:
        raise WrfpostError(f"no farm has an outline that gives {attribute}. List the groups.")
    if without := [farm for farm in farms if farm not in values]:
        warn(f"experiment > groups: the outlines give no {attribute} for {listing(without)}.")
    return {group: [farm for farm in farms if values.get(farm) == group] for group in values.values()}


def _checked(groups: dict[str, list[str]], farms: Sequence[str], clusters: Iterable[str]) -> None:
    """Refuse now what the study would refuse once WRF has run."""
    for farm, count in Counter(farm for members in groups.values() for farm in members).items():
        if farm not in farms:
            raise WrfpostError(f"there is no farm '{farm}'. {suggest(farm, farms)}")
        if count > 1:
            raise WrfpostError(f"'{farm}' is named twice. A farm has one group.")
    for name, members in groups.items():
        if name in {ALL, *farms, *clusters} and members != [name]:
            raise WrfpostError(f"'{name}' names a group, and also a farm, a cluster or the whole. Rename it.")
        if len(members) == len(farms):
            raise WrfpostError(f"'{name}' holds every farm, so no run can leave it out. Divide it.")


def case_groups(
    case: Case, recipes: Iterable[tuple[Recipe, Path]], farms: Sequence[str]
) -> dict[str, list[str]]:
    """Each group's farms. `recipes` pairs each layout's recipe with the file that its paths start from."""
    given = case.experiment.groups
    if "groups" in case.study and (given or isinstance(case.study["groups"], str)):
        raise WrfpostError("study: groups belongs under experiment, which plans their runs. Move it there.")
    try:
        groups = _by_attribute(given, recipes, farms) if isinstance(given, str) else given
        _checked(groups, farms, case.study.get("clusters", ()))
    except WrfpostError as error:
        raise WrfpostError(f"experiment > groups: {error}") from None
    return groups
