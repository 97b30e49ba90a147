"""Indexed parameter names, such as `delta[household]`."""

from collections.abc import Mapping, Sequence
from typing import TypeVar

from bayes_hc.core.errors import InputError, finite_number, unknown

T = TypeVar("T")


def indexed(name: str, labels: Sequence[str]) -> str:
    """Add labels to a name: `delta` and ("home",) give `delta[home]`, and then ("male",) gives `delta[home,male]`."""
    stem, index = split(name)
    labels = [index, *labels] if index else labels
    return f"{stem}[{','.join(labels)}]" if labels else stem


def split(name: str) -> tuple[str, str]:
    """Return the stem and the index text, which is empty for a plain name."""
    stem, _, rest = name.partition("[")
    return stem, rest[:-1]


def assign(settings: Mapping[str, T] | None, parameters: Sequence[str], place: str) -> dict[str, T]:
    """Give each setting to the parameters that it names.

    `delta` names every `delta[...]`, and `delta[home]` also names `delta[home,male]`. The more specific setting wins.
    """
    if settings is not None and not isinstance(settings, Mapping):
        raise InputError(f"{place} must map parameter names to values, such as {{{parameters[0]!r}: ...}}.")
    assigned: dict[str, T] = {}
    for key, value in sorted((settings or {}).items(), key=lambda item: len(str(item[0]))):
        matches = [key] if key in parameters else [name for name in parameters if _covers(str(key), name)]
        if not matches:
            raise unknown("parameter", key, parameters, place)
        assigned.update(dict.fromkeys(matches, value))
    return {name: assigned[name] for name in parameters if name in assigned}


def assign_values(settings: Mapping[str, float] | None, parameters: Sequence[str], place: str) -> dict[str, float]:
    """`assign` for parameter values, which are finite and not negative."""
    assigned = assign(settings, parameters, place)
    return {name: finite_number(value, f"{place} {name}", minimum=0) for name, value in assigned.items()}


def _covers(key: str, name: str) -> bool:
    (key_stem, key_index), (stem, index) = split(key), split(name)
    return key_stem == stem and (key == stem or set(key_index.split(",")) <= set(index.split(",")))
