"""The threshold ratio δ·λ₁(A)/μ. With layers or groups, it is the largest eigenvalue of δ_ij A_ij / μ_j."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.sparse import csgraph
from scipy.sparse import linalg as sparse_linalg

from bayes_hc.core.arrays import Floats
from bayes_hc.data.trajectory import Trajectory
from bayes_hc.kernels.layout import Layout, lay_out
from bayes_hc.model.model import Model
from bayes_hc.model.parameter import indexed
from bayes_hc.results.findings import Findings
from bayes_hc.results.quantity import Quantity

_MEANING = "mean-field bound: below 1, spread dies out"
_MOST_PARTS, _MOST_VECTORS, _TOLERANCE = 200, 16, 1e-3
_FEWEST_DRAWS = 500  # where many groups make each one slow


def has_threshold(model: Model) -> bool:
    """One linear infection, which leads for certain to the one infectious state, which nodes leave on their own."""
    driven = [t for t in model.transitions if t.is_driven]
    if len(driven) != 1 or len(model.infectious) != 1 or not model.constant_exits(model.infectious[0]):
        return False
    state = driven[0].target
    for _ in model.states:
        onward = [t.target for t in model.transitions if t.source == state]
        state = onward[0] if len(onward) == 1 and model.states[state] != model.infectious[0] else state
    return model.states[state] == model.infectious[0] and all(t.additive for t in driven[0].terms)


def spread_varies(model: Model) -> bool:
    """Whether covariates or frailty bear on how a case infects, or on how long it is one."""
    of_cases = (term.scale for state in model.infected for term in model.exits[state])
    return model.varies([*of_cases, *(term.scale for term in model.terms if term.neighbour)])


def thresholds(report: Findings) -> Iterator[Quantity]:
    """One per period and trajectory that has its own rates. Over networks that share their rates, the largest."""
    model = report.model
    if not (has_threshold(model) and report.has_logs and report.can_be_listed) or spread_varies(model):
        return
    found: dict[str, Any] = {}
    seen, silent = set(), report.uninformed
    for label, path in report.paths.items():
        if (key := (id(path.network), path.start, path.end, label if report.settings.pooling else "")) in seen:
            continue
        seen.add(key)
        layout = lay_out(model.without_risks(), path.network)
        draws = report.values(layout.parameters, label)
        for matrices, above, below in _periods(layout, path):
            used = [report.own(layout.parameters[p], label) for p in np.unique([*above, *np.ravel(below)])]
            name = indexed(
                "threshold", sorted({text for p in used for text in (p.label("period"), p.label("trajectory")) if text})
            )
            weights = draws[:, above] / draws[:, below].sum(axis=2)
            usable = len(matrices) <= _MOST_PARTS and np.isfinite(weights).all() and not silent & set(used)
            found[name] = np.maximum(found.get(name, 0), largest_eigenvalues(matrices, weights) if usable else np.nan)
    yield from (Quantity(name, _MEANING, values, True) for name, values in found.items())


def _periods(layout: Layout, path: Trajectory) -> Iterator[tuple[list[Any], Any, Any]]:
    """For each stretch with its own rates: the parts of the matrix, and each part's δ and healing rates."""
    model, rules, size = layout.model, layout.rules, layout.network.node_count
    state, linear = (
        model.states.index(model.infectious[0]),
        [i for i, term in enumerate(layout.terms) if term.neighbour],
    )
    exits = rules.scale[:, rules.first_term[state] : rules.first_term[state + 1]]
    stems = [*(term.scale for term in model.terms if term.neighbour), *model.constant_exits(model.infectious[0])]
    inner = sorted({t for stem in stems for t in model.change_points.get(stem, ()) if path.start < t < path.end})
    healings, healing_of = np.unique(exits, axis=0, return_inverse=True)
    for begins, ends in zip([path.start, *inner], [*inner, path.end], strict=True):
        strata = layout.groups + np.searchsorted(layout.change_times, begins, "right")
        matrices, above, below = [], [], []
        for term in linear:
            layer = layout.network.layers[rules.channel[term]]
            sources, targets, edges = layer.arcs()
            weights = np.ones(len(layer)) if layer.weights is None else layer.weights
            if layer.starts is not None and layer.ends is not None:
                weights = (
                    weights * np.diff(np.clip([layer.starts, layer.ends], begins, ends), axis=0)[0] / (ends - begins)
                )
            keys = rules.scale[strata[targets], term] * len(healings) + healing_of.ravel()[strata[sources]]
            for key in np.flatnonzero(np.bincount(keys))[: _MOST_PARTS + 1]:
                part = keys == key
                matrices.append(sparse.csr_array((weights[edges[part]], (targets[part], sources[part])), (size, size)))
                above.append(key // len(healings))
                below.append(healings[key % len(healings)])
        if matrices:
            yield matrices, above, np.array(below)


def largest_eigenvalues(matrices: Sequence[Any], weights: Floats) -> Floats:
    """The largest eigenvalue of Σ_c weights[draw, c] · matrices[c] for each draw; NaN if it cannot be found.

    The matrices are projected on the eigenvectors of a few draws, which are added until three more draws agree.
    """

    def exact(draw: int) -> tuple[float, list[Floats]]:
        return _perron(sum(weight * matrix for weight, matrix in zip(weights[draw], matrices, strict=True)))

    try:
        if len(matrices) == 1:
            return weights[:, 0] * _perron(matrices[0], vectors=False)[0]
        value, vectors = exact(0)
        if value == 0:
            return np.zeros(len(weights))
        logs = np.log(weights + 1e-300)
        logs = logs - logs.mean(axis=1, keepdims=True)
        outermost = np.column_stack([logs.argmax(axis=0), logs.argmin(axis=0)]).ravel()
        filled = [(rows := np.flatnonzero(np.diff(matrix.indptr)), matrix[rows]) for matrix in matrices]
        agreed, needed = 0, min(len(outermost), 8) + 3
        for draw in [*outermost[:8], *np.linspace(1, len(weights) - 1, 4 * _MOST_VECTORS, dtype=int)]:
            basis = linalg.orth(np.column_stack(vectors), 1e-9)
            small = np.array([basis[rows].T @ (part @ basis) for rows, part in filled])
            value, new = exact(draw)
            close = (
                abs(np.linalg.eigvals(np.tensordot(weights[draw], small, 1)).real.max() - value) <= _TOLERANCE * value
            )
            agreed, needed, vectors = (agreed + 1) * close, needed - 1, vectors if close else [*vectors, *new]
            if agreed >= 3 and needed <= 0:
                every = max(len(weights) // _FEWEST_DRAWS, 1) if basis.shape[1] > 2 * _MOST_VECTORS else 1
                values = np.linalg.eigvals(np.tensordot(weights[::every], small, 1)).real.max(axis=1)
                return values.repeat(every)[: len(weights)]
    except sparse_linalg.ArpackError:
        pass
    return np.full(len(weights), np.nan)


def _perron(matrix: Any, vectors: bool = True) -> tuple[float, list[Floats]]:
    """The largest eigenvalue of a matrix with no negative entry, and its eigenvector on each side."""
    matrix.eliminate_zeros()
    symmetric, size = (matrix != matrix.T).nnz == 0, matrix.shape[0]
    if matrix.nnz == 0 or (not symmetric and csgraph.connected_components(matrix, connection="strong")[0] == size):
        return 0.0, []
    found = []
    for side in [matrix] if symmetric or not vectors else [matrix, matrix.T]:
        if size <= 64:
            values, columns = np.linalg.eig(side.toarray())
        else:
            solver, which = (sparse_linalg.eigsh, "LA") if symmetric else (sparse_linalg.eigs, "LR")
            values, columns = solver(side, 1, which=which, v0=np.ones(size), tol=1e-5, maxiter=300)
        found.append(np.abs(columns[:, values.real.argmax()]))
    return float(values.real.max()), found
