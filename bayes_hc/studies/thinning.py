"""What a study sees of its trajectories: visits, or a log with gaps. And what a fit is told of that."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from bayes_hc.api.models import state_names
from bayes_hc.core.errors import Fault, finite_number, unknown

ESTIMATE = "estimate"
_OF_VISITS, _OF_LOGS = ("missing", "sensitivity", "specificity", "exact"), ("unseen", "detection", "resolution")
_TOLD = ("sensitivity", "specificity", "exact", *_OF_LOGS)


class Seen(NamedTuple):
    """The fields are the options of `hc.thin`. By default every change is seen at its time."""

    every: float | None = None
    missing: float = 0.0
    sensitivity: Any = 1.0
    specificity: Any = 1.0
    exact: tuple[str, ...] = ()
    unseen: tuple[str, ...] = ()
    detection: Any = None
    resolution: float | None = None

    def to_dict(self) -> dict[str, Any]:
        return {key: value for key, value in self._asdict().items() if value != self._field_defaults[key]}

    @property
    def is_whole(self) -> bool:
        return not self.to_dict()


def read_visits(given: Any) -> Seen:
    """Check a study's `snapshots`: the gap between visits, or a table."""
    if not isinstance(given, Mapping):
        return Seen(_length(given, "snapshots", "between visits"))
    seen = read_seen(given, "snapshots")
    if seen.every is None:
        raise Fault.MISSING("snapshots: there is no `every`. Add the time between visits.")
    return seen


def read_seen(given: Any, place: str) -> Seen:
    seen = _read(given, place, Seen._fields, False)
    if seen.every is None and (keys := [key for key in _OF_VISITS if key in given]):
        raise Fault.MISSING(f"{place}: there is no `every`, which `{keys[0]}` needs. Add the time between visits.")
    if seen.every is not None and (keys := [key for key in _OF_LOGS if key in given]):
        raise Fault.CONFLICT(f"{place}: `every` is for visits, and `{keys[0]}` for a log of changes. Keep one.")
    if seen.missing == 1:
        raise Fault.INVALID(f"{place}.missing is 1, so every sample would be lost. Give a lower chance.")
    if seen.sensitivity + seen.specificity <= 1:
        raise Fault.INVALID(
            f"{place}: such a test is no better than chance. Give a sensitivity and a specificity whose sum is over 1."
        )
    return seen


def read_told(given: Any, place: str, seen: Seen) -> Seen:
    """A fit always knows whether its rows are visits."""
    return _read(given, place, _TOLD, True)._replace(every=seen.every)


def _read(given: Any, place: str, keys: tuple[str, ...], may_estimate: bool) -> Seen:
    if not isinstance(given, Mapping):
        raise Fault.INVALID(f'{place} is {given!r}. Give a table, such as {{ unseen = ["E"] }}.', value=given)
    found: dict[str, Any] = {}
    for key, value in given.items():
        if key not in keys:
            raise unknown("key", key, keys, place)
        if key in ("exact", "unseen"):
            found[key] = state_names(value)
        elif key in ("every", "resolution"):
            found[key] = _length(value, f"{place}.{key}", "between visits" if key == "every" else "to round to")
        else:
            found[key] = value if may_estimate and value == ESTIMATE else _chance(value, f"{place}.{key}")
    return Seen(**found)


def _length(value: Any, place: str, meaning: str) -> float:
    if isinstance(value, bool) or not finite_number(value, place) > 0:
        raise Fault.INVALID(f"{place} is {value!r}. Give the time {meaning}, more than 0.", value=value)
    return float(value)


def _chance(value: Any, place: str) -> float:
    if isinstance(value, bool) or not 0 <= finite_number(value, place) <= 1:
        raise Fault.INVALID(f"{place} is {value!r}. Give a probability, from 0 to 1.", value=value)
    return float(value)
