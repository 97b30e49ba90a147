"""A model: states, and the rate of each allowed change."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from bayes_hc.core.errors import InputError, unknown
from bayes_hc.core.rate_text import Term, parse_rate

MAX_STATES = 100


@dataclass(frozen=True)
class Transition:
    """A change from one state to another, by the states' positions in the model."""

    name: str
    source: int
    target: int
    terms: tuple[Term, ...]


@dataclass(frozen=True)
class Model:
    """A continuous-time process on the nodes of a network.

        Model(["S", "I", "R"], {"S -> I": "beta + delta * I", "I -> R": "mu"}, name="sir")

    A node starts in the first state unless the log says otherwise. In a rate, a state's name stands for the number of
    neighbours in that state. Rates are per node and per unit time; `delta` above is also per infected neighbour. The
    base of a power, as in `beta * delta ** I`, is a factor with no unit.
    """

    states: Sequence[str]
    rates: Mapping[str, str]
    name: str = "custom"
    transitions: tuple[Transition, ...] = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        place = f"model {self.name!r}"
        object.__setattr__(self, "states", _checked_states(self.states, place))
        if not isinstance(self.rates, Mapping) or not self.rates:
            raise InputError(f'{place}: there are no rates. Give a table of them, such as "I -> S" = "mu".')
        object.__setattr__(self, "rates", dict(self.rates))
        transitions = tuple(_transition(key, text, self.states, place) for key, text in self.rates.items())
        object.__setattr__(self, "transitions", transitions)
        names = [transition.name for transition in transitions]
        if len(set(names)) < len(names):
            raise InputError(f'{place}: "{max(names, key=names.count)}" is given twice. Join its rates with +.')
        if both := {term.scale for term in self.terms} & self.factors:
            raise InputError(f"{place}: {min(both)!r} is both a rate and the base of a power. Use two names.")

    def __hash__(self) -> int:
        return hash((tuple(self.states), self.transitions))

    @cached_property
    def terms(self) -> tuple[Term, ...]:
        return tuple(term for transition in self.transitions for term in transition.terms)

    @cached_property
    def parameters(self) -> tuple[str, ...]:
        """The parameters' names, in order of appearance."""
        return tuple(dict.fromkeys(name for term in self.terms for name in (term.scale, term.factor) if name))

    @cached_property
    def factors(self) -> frozenset[str]:
        """The parameters that are the base of a power."""
        return frozenset(term.factor for term in self.terms if term.factor)

    @cached_property
    def infectious(self) -> tuple[str, ...]:
        """The states that act on neighbours."""
        return tuple(state for state in self.states if any(term.neighbour == state for term in self.terms))

    def to_dict(self) -> dict[str, Any]:
        """The arguments that build this model again."""
        return {"states": list(self.states), "rates": dict(self.rates), "name": self.name}


def _checked_states(states: object, place: str) -> tuple[str, ...]:
    if isinstance(states, str) or not isinstance(states, Sequence) or len(states) < 2:
        raise InputError(f'{place}: states must be a list of two or more names, such as ["S", "I"].')
    if len(states) > MAX_STATES:
        raise InputError(f"{place}: {len(states):,} states are past the limit of {MAX_STATES}. Merge some.")
    names = tuple(str(state).strip() for state in states)
    for state, name in zip(states, names, strict=True):
        if not isinstance(state, str | int) or not name or any(mark in name for mark in ("->", "+", "*", "^", "[")):
            raise InputError(f"{place}: {state!r} cannot name a state. Use a word without ->, +, *, ^ or [.")
        if names.count(name) > 1:
            raise InputError(f"{place}: the state {name!r} is listed twice. Remove one.")
    return names


def _transition(key: str, text: str, states: Sequence[str], model_place: str) -> Transition:
    place = f'{model_place}, rate "{key}"'
    ends = [end.strip() for end in str(key).split("->")]
    if len(ends) != 2 or ends[0] == ends[1]:
        raise InputError(f'{place}: name a change between two different states, such as "{states[0]} -> {states[1]}".')
    for end in ends:
        if end not in states:
            raise unknown("state", end, states, place)
    return Transition(" -> ".join(ends), states.index(ends[0]), states.index(ends[1]), parse_rate(text, states, place))
