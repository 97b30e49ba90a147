"""Contacts that the visits rule out: the source was not yet infectious while the target could still be infected."""

from dataclasses import replace

import numpy as np

from bayes_hc.inference.panels.panel import Panel, indexed_arcs


def pruned(panel: Panel) -> Panel:
    """The same posterior from fewer arcs. Where all pairs are in contact, about half are left."""
    known, rules, size = panel.known, panel.layout.rules, len(panel.known.starts)
    if known.resolution or not len(known.arcs):
        return panel
    leads, seen = known.distances >= 0, known.visit_states >= 0
    nodes = np.repeat(np.arange(size), np.diff(known.first_visit))[seen]
    states, times = known.visit_states[seen], known.visit_times[seen]
    is_before = ~(leads & (rules.emits[:-1, None] >= 0))[:, states].any(axis=0)
    is_past = ~(leads & rules.listens[:-1].any(axis=1))[states].any(axis=1)
    harmless_until, deaf_from = np.full(size, -np.inf), np.full(size, np.inf)
    np.maximum.at(harmless_until, nodes[is_before], times[is_before])
    np.minimum.at(deaf_from, nodes[is_past], times[is_past])
    targets = np.repeat(np.arange(size), np.diff(known.first_arc))
    ends = np.minimum(known.spells[:, 1], deaf_from[targets])
    if (kept := np.maximum(known.spells[:, 0], harmless_until[known.arcs[:, 0]]) < ends).all():
        return panel
    first_arc, first_pair, pairs = indexed_arcs(known.arcs[kept, 0], targets[kept], size)
    known = known._replace(
        first_arc=first_arc, arcs=known.arcs[kept], spells=known.spells[kept], first_pair=first_pair, pairs=pairs
    )
    weighing = panel.weighing
    weighing = weighing and weighing._replace(plain=weighing.plain[kept], kinds=weighing.kinds[kept])
    return replace(panel, known=known, weighing=weighing)
