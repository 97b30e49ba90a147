"""A summary: all that fitting needs of one trajectory, with no individual records."""

import itertools
from collections import Counter
from collections.abc import Callable, Collection, Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, TypedDict

from bayes_hc.core.arrays import Floats
from bayes_hc.core.errors import Fault
from bayes_hc.core.notices import Notice, Noticed
from bayes_hc.core.text import listing
from bayes_hc.data.table import RateTable, add_tables
from bayes_hc.model.model import Model


class Description(TypedDict, total=False):
    """What was read: the `data` object of the JSON report."""

    nodes: int
    edges: int
    events: int
    start: float
    end: float
    time_unit: str | None
    time_origin: str | None
    layers: dict[str, int]
    events_by_kind: dict[str, int]
    initial_state: dict[str, int]
    rows_ignored: dict[str, int]
    notes: list[str]
    plan: list[dict[str, str]]  # each `ColumnUse`
    trajectories: dict[str, dict[str, float]]  # if there are several
    samples: int  # with the next, for snapshots
    tests: list[str]
    resolution: float
    unseen: list[str]  # if changes may have no row, or are known only to an interval
    intervals: int  # the rows that are known only to one
    exact: list[str]


class Ties(NamedTuple):
    """The events of a log that share their time with another."""

    tied: int
    related: float  # summed over all events: the chance that the node or a neighbour has another at that time
    times: Floats  # the first distinct ones, enough to tell few from many
    distinct: int


@dataclass(frozen=True, eq=False)
class Summary(Noticed):
    """`tables` has the node table, and may have the class table."""

    model: Model
    data: Description
    tables: Mapping[str, RateTable]
    notices: Sequence[Notice] = ()
    ties: Ties | None = None  # until they are judged, together with the other logs'
    bundle: "Bundle | None" = None


class Bundle(NamedTuple):
    """Logs that were tabulated together, and the sum of their tables. `apart` has the stems with a value for each."""

    labels: frozenset[str]
    apart: frozenset[str]
    tables: Mapping[str, RateTable]


class LateTables(Mapping[str, RateTable]):
    """One log's own tables, which are made when they are first read. Most fits need only its bundle's."""

    def __init__(self, kinds: Iterable[str], make: Callable[[], Mapping[str, RateTable]]) -> None:
        self._kinds, self._make = list(kinds), make

    @cached_property
    def _tables(self) -> Mapping[str, RateTable]:
        return self._make()

    def __getitem__(self, kind: str) -> RateTable:
        return self._tables[kind]

    def __iter__(self) -> Iterator[str]:
        return iter(self._kinds)

    def __len__(self) -> int:
        return len(self._kinds)


def joint_data(described: Mapping[str, Description]) -> Description:
    """What was read in all: counts are summed, and the window spans every trajectory's."""
    parts: list[Any] = list(described.values())
    if len(parts) == 1:
        return parts[0].copy()
    if len(units := {part["time_unit"] for part in parts} - {None}) > 1:
        raise Fault.CONFLICT(
            f"the trajectories differ in their unit of time: {listing(sorted(units))}. Use one --time-unit."
        )
    keys = dict.fromkeys(key for part in parts for key in part)
    joint: Any = {key: _joint([part[key] for part in parts if key in part]) for key in keys}
    sizes = ({key: part[key] for key in ("nodes", "edges", "events", "start", "end")} for part in parts)
    return joint | {
        "start": min(part["start"] for part in parts),
        "end": max(part["end"] for part in parts),
        "time_unit": min(units, default=None),
        "trajectories": dict(zip(described, sizes, strict=True)),
    }


def joint_notices(notices: Mapping[str, Sequence[Notice]]) -> list[Notice]:
    """What all trajectories say alike is said once. Of the rest, the first trajectory with each code speaks for all."""
    shared = set.intersection(*({notice.text for notice in own} for own in notices.values()))
    by_code: dict[str, dict[str, list[Notice]]] = {}
    for label, own in notices.items():
        for notice in (notice for notice in own if notice.text not in shared):
            by_code.setdefault(notice.code, {}).setdefault(label, []).append(notice)
    return [notice for notice in next(iter(notices.values())) if notice.text in shared] + [
        notice.within(f"In {len(found):,} of the {len(notices):,} trajectories, such as {label}")
        for found in by_code.values()
        for label, own in itertools.islice(found.items(), 1)
        for notice in own
    ]


def own_tables(summaries: Mapping[str, Summary], per_trajectory: Container[str]) -> Iterator[dict[str, RateTable]]:
    """Each trajectory's tables, with its label on the parameters that it does not share."""
    for label, summary in summaries.items():
        own = tuple(p.of_trajectory(label, per_trajectory) for p in summary.tables["node"].parameters)
        yield {kind: replace(table, parameters=own) for kind, table in summary.tables.items()}


def joint_tables(summaries: Mapping[str, Summary], per_trajectory: Collection[str]) -> dict[str, RateTable]:
    """The sum of all trajectories' tables, of each kind that they all have."""
    bundles = {id(summary.bundle): summary.bundle for summary in summaries.values() if summary.bundle}.values()
    whole = [own for own in bundles if own.apart == set(per_trajectory) and own.labels <= summaries.keys()]
    bundled = frozenset[str]().union(*(bundle.labels for bundle in whole))
    rest = {label: summary for label, summary in summaries.items() if label not in bundled}
    parts = [*(dict(bundle.tables) for bundle in whole), *own_tables(rest, per_trajectory)]
    if len(parts) < 2:
        return parts[0] if parts else {}
    names = dict.fromkeys(name for part in parts for name in part["node"].parameters)
    order = sorted(names, key=next(iter(summaries.values())).model.position)
    kinds = [kind for kind in parts[0] if all(kind in part for part in parts)]
    return {kind: add_tables([part[kind] for part in parts], order) for kind in kinds}


def _joint(values: Sequence[Any]) -> Any:
    if all(type(value) is int for value in values):
        return sum(values)
    if all(isinstance(value, list | tuple) for value in values):
        return list({str(item): item for value in values for item in value}.values())
    if all(isinstance(value, Mapping) for value in values):
        total: Counter[str] = Counter()
        for value in values:
            total.update(value)
        return dict(total)
    return values[0] if all(value == values[0] for value in values) else None
