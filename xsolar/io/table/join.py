"""Decide what several tables have in common: a station, or a variable."""

import os
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from xsolar.errors import listing, warn
from xsolar.inputs.names.headings import roles_of
from xsolar.io.table.headings import fold, netcdf_name
from xsolar.io.table.records import Records

_SAME_PLACE_DEGREES = 0.2


def identify(parts: Sequence[Records], may_join: bool) -> list[Records]:
    """Correct the ids that tables have only from a preamble or from the name of their file."""
    by_id = defaultdict(list)
    for part in parts:
        if part.label is not None:
            by_id[part.ids[0]].append(part)
    # Programs that write weather files for crop models put one id into all of them.
    misnamed = {part for group in by_id.values() if _lie_apart(group) for part in group}
    parts = [_renamed(part, str(part.label)) if part in misnamed else part for part in parts]

    unnamed = all(part.label == part.ids[0] for part in parts)
    if not (may_join and unnamed and _are_one_for_each_variable(parts) and not _lie_apart(parts)):
        return parts
    labels = [str(part.label) for part in parts]
    name = os.path.commonprefix(labels).rstrip("_-. ") or labels[0]  # noqa: RUF071
    warn(
        f"{listing(dict.fromkeys(part.source for part in parts))} name no station and hold "
        f"different variables, so they were taken as one station. To say so, pass station={name!r}."
    )
    return [_renamed(part, name) for part in parts]


def _lie_apart(parts: Sequence[Records]) -> bool:
    for meaning in ("latitude", "longitude"):
        degrees = [value for part in parts for value in part.facts.get(meaning, {}).values()]
        if degrees and max(degrees) - min(degrees) > _SAME_PLACE_DEGREES:
            return True
    return False


def _are_one_for_each_variable(parts: Sequence[Records]) -> bool:
    holders, measuring = defaultdict(set), set()
    for part in parts:
        for name, variable in part.variables.items():
            if variable.values.dtype.kind == "f":
                holders[roles_of(name, variable.description) or fold(name)].add(part.label)
                measuring.add(part.label)
    every = {part.label for part in parts}
    return len(every) > 1 and measuring == every and all(len(h) == 1 for h in holders.values())


def _renamed(part: Records, station: str) -> Records:
    facts = {
        meaning: dict.fromkeys([station], value)
        for meaning, known in part.facts.items()
        for value in known.values()
    }
    return replace(part, ids=part.ids.rename_categories([station]), facts=facts)


def namesakes(name: str, parts: Sequence[Records]) -> dict[str, list[Records]]:
    """Tell apart columns of one name that belong to different variables, under new names.

    A file of sunshine and a file of rain each have their own "Quality". The result is empty if
    the columns are one variable, and should agree.
    """
    contents = [[(key, v.description) for key, v in part.variables.items()] for part in parts]
    shared = set(contents[0]).intersection(*contents)
    variable = parts[0].variables[name]
    if (name, variable.description) in shared and (variable.unit or roles_of(name)):
        return {}
    groups = defaultdict(list)
    for part, content in zip(parts, contents, strict=True):
        if not (own := [pair for pair in content if pair not in shared]):
            return {}
        key, description = own[0]
        suffix = description if all(key in other.variables for other in parts) else key
        groups[netcdf_name(f"{name}_{suffix}")].append(part)
    return groups if len(groups) > 1 else {}
