"""A model laid over a network: its full list of parameters, and its terms as arrays for the kernels.

A *channel* is one layer and one infectious state: each node keeps a count of its neighbours on each channel. A
*stratum* is a set of nodes and times that share their parameter values.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bayes_hc.core.arrays import Flags, Floats, Ints
from bayes_hc.core.errors import InputError
from bayes_hc.core.model import Model
from bayes_hc.core.names import indexed, split
from bayes_hc.core.network import Network

CONSTANT, LINEAR, POWER = range(3)
_KINDS = {"constant": CONSTANT, "linear": LINEAR, "power": POWER}


class Rules(NamedTuple):
    """Terms are sorted by the state that they leave. One extra state, the last, is for nodes out of observation."""

    first_term: Ints  # per state, with a closing entry
    kind: Ints  # per term
    transition: Ints  # per term
    channel: Ints  # per term; a power has one channel per layer, from this one on
    scale: Ints  # [stratum, term] -> parameter
    factor: Ints  # [stratum, term, layer] -> parameter
    target: Ints  # per transition
    emits: Ints  # per state: its first channel, or -1
    listens: Flags  # [state, channel]: whether a rate out of the state depends on the channel


@dataclass(frozen=True, eq=False)
class Layout:
    """`parameters` holds each of the model's parameters once for every layer that it applies to."""

    model: Model
    network: Network
    parameters: tuple[str, ...]
    rules: Rules
    groups: Ints  # each node's stratum in the first period
    change_times: Floats  # each adds one to every node's stratum

    @property
    def is_factor(self) -> Flags:
        return np.array([split(name)[0] in self.model.factors for name in self.parameters])


def lay_out(model: Model, network: Network) -> Layout:
    """Give each neighbour term a parameter per layer, and number everything."""
    layers = [(layer.name,) if layer.name else () for layer in network.layers]
    _check_shared_names(model, any(layers))
    strata: list[dict[str, tuple[str, ...]]] = [{}]
    groups, change_times = np.zeros(network.node_count, np.int64), np.empty(0)

    emits = np.full(len(model.states) + 1, -1)
    emits[[model.states.index(state) for state in model.infectious]] = len(layers) * np.arange(len(model.infectious))
    listens = np.zeros((len(emits), len(model.infectious) * len(layers)), np.bool_)
    terms, scales, factors = [], [], []
    for index, transition in sorted(enumerate(model.transitions), key=lambda item: item[1].source):
        for term in transition.terms:
            channel = emits[model.states.index(term.neighbour)] if term.neighbour else 0
            if term.neighbour:
                listens[transition.source, channel : channel + len(layers)] = True
            for offset, labels in enumerate(layers if term.kind == "linear" else [()]):
                terms.append((transition.source, _KINDS[term.kind], index, channel + offset))
                scales.append(indexed(term.scale, labels))
                factors.append(
                    [indexed(term.factor or term.scale, layer if term.factor else labels) for layer in layers]
                )

    def name_in(stratum: dict[str, tuple[str, ...]], name: str) -> str:
        return indexed(name, stratum.get(split(name)[0], ()))

    stems = [*scales, *(name for names in factors for name in names)]
    names = dict.fromkeys(name_in(stratum, name) for name in stems for stratum in strata)
    parameters = tuple(sorted(names, key=lambda name: model.parameters.index(split(name)[0])))
    position = {name: index for index, name in enumerate(parameters)}
    sources, kinds, transitions, channels = np.array(terms, np.int64).T.copy()
    rules = Rules(
        np.searchsorted(sources, np.arange(len(emits) + 1)),
        kinds,
        transitions,
        channels,
        np.array([[position[name_in(stratum, name)] for name in scales] for stratum in strata]),
        np.array([[[position[name_in(stratum, name)] for name in row] for row in factors] for stratum in strata]),
        np.array([transition.target for transition in model.transitions]),
        emits,
        listens,
    )
    return Layout(model, network, parameters, rules, groups, change_times)


def _check_shared_names(model: Model, layers_are_named: bool) -> None:
    per_layer = {term.scale for term in model.terms if term.kind == "linear"}
    shared = per_layer & {term.scale for term in model.terms if term.kind != "linear"}
    if shared and layers_are_named:
        raise InputError(
            f"model {model.name!r}: {min(shared)!r} is used both with and without a neighbour count, so it cannot "
            "have a value per layer. Use two names."
        )
