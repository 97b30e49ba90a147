"""Many groups: a few shared parameters, and small blocks of the others that meet only through those.

Matrices over such parameters have the shape of an arrow, and all work with them is linear in the number of blocks.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from bayes_hc.core.arrays import Flags, Floats, Ints

MANY = 50  # parameters; up to so many are one block
_MOST_SHARED, _LARGEST_BLOCK = 30, 16


class Split(NamedTuple):
    """Positions among the parameters."""

    shared: Ints
    members: Ints  # [block, place]; -1 where a block has fewer than the largest

    @property
    def is_member(self) -> Flags:
        return self.members >= 0

    def apart(self, vector: Any, padding: float = 0) -> tuple[Any, Any]:
        return vector[self.shared], np.append(vector, padding).astype(vector.dtype)[self.members]

    def together(self, shared: Any, members: Any) -> Any:
        vector = np.zeros(len(self.shared) + int(self.is_member.sum()), members.dtype)
        vector[self.shared], vector[self.members[self.is_member]] = shared, members[self.is_member]
        return vector


def one_block(size: int) -> Split:
    return Split(np.zeros(0, np.int64), np.arange(size)[None])


def split_by(uses: sparse.csr_array, are_shared: Flags) -> Split | None:
    """`uses` is [row, parameter], and those of a row meet. None if the parameters are few, or have no such shape."""
    if len(are_shared) <= MANY or np.diff(uses.indptr).max(initial=0) > _MOST_SHARED + _LARGEST_BLOCK:
        return None
    meetings = sparse.csr_array(uses.T @ uses)
    are_shared = are_shared | (np.diff(meetings.indptr) > _LARGEST_BLOCK + are_shared.sum())
    if are_shared.sum() > _MOST_SHARED:
        return None
    own = np.flatnonzero(~are_shared)
    blocks = connected_components(meetings[own][:, own], directed=False)[1]
    if (sizes := np.bincount(blocks)).max() > _LARGEST_BLOCK:
        return None
    order, members = np.argsort(blocks, kind="stable"), np.full((len(sizes), sizes.max()), -1)
    members[blocks[order], np.arange(len(own)) - np.repeat(np.cumsum(sizes) - sizes, sizes)] = own[order]
    return Split(np.flatnonzero(are_shared), members)


def spectrum(matrices: Floats, keep: Flags, sizes: Floats | None = None) -> tuple[Floats, Floats, Floats]:
    """Of symmetric matrices, scaled to a unit diagonal: the scale, the eigenvalues and the eigenvectors.

    What is not kept becomes a unit matrix. `sizes` stand in for the diagonal.
    """
    scale = np.sqrt(np.abs(np.diagonal(matrices, 0, -2, -1) if sizes is None else sizes))
    scale, both = np.where((scale > 1e-100) & keep, scale, 1.0), keep[..., None] & keep[..., None, :]
    scaled = np.where(both, matrices / scale[..., None] / scale[..., None, :], np.eye(keep.shape[-1]))
    return scale, *np.linalg.eigh(scaled)


def inverse(matrices: Floats, keep: Flags, least: float, sizes: Floats | None = None, pseudo: bool = False) -> Floats:
    """With each eigenvalue made positive and at least `least`; or with `pseudo`, without those that are not."""
    scale, values, vectors = spectrum(matrices, keep, sizes)
    vectors, floored = vectors / scale[..., None] * keep[..., None], np.maximum(np.abs(values), least)
    weights = (np.abs(values) > least) / np.copysign(floored, values) if pseudo else 1 / floored
    return (vectors * weights[..., None, :]) @ np.swapaxes(vectors, -1, -2)


@dataclass(frozen=True, eq=False)
class Covariance:
    """That of the shared parameters; each block's regression on them; and its covariance given them."""

    split: Split
    shared: Floats
    slopes: Floats  # [block, place, shared]
    within: Floats  # [block, place, place]

    @cached_property
    def variances(self) -> Floats:
        own = np.diagonal(self.within, 0, 1, 2) + (self.slopes @ self.shared * self.slopes).sum(axis=2)
        return self.split.together(np.diag(self.shared), own)

    def times(self, vector: Floats) -> Floats:
        shared, own = self.split.apart(vector)
        shared = self.shared @ (shared + np.einsum("gks,gk->s", self.slopes, own))
        return self.split.together(shared, np.einsum("gkl,gl->gk", self.within, own) + self.slopes @ shared)

    def scaled(self, factors: Floats) -> "Covariance":
        """Of the parameters times these."""
        shared, own = self.split.apart(factors, 1)
        within, slopes = self.within * own[:, :, None] * own[:, None], self.slopes * own[:, :, None] / shared
        return Covariance(self.split, self.shared * np.outer(shared, shared), slopes, within)

    @cached_property
    def _places(self) -> tuple[Ints, Ints, Floats]:
        """Each parameter's block or -1, its place there, and its slopes."""
        split, (blocks, places) = self.split, np.indices(self.split.members.shape)
        slopes = np.zeros((len(self.variances), len(split.shared)))
        slopes[split.shared], slopes[split.members[split.is_member]] = (
            np.eye(len(split.shared)),
            self.slopes[split.is_member],
        )
        return split.together(-1, blocks), split.together(0, places), slopes

    def __getitem__(self, cells: tuple[Ints, ...]) -> Floats:
        """As a matrix, given `np.ix_`."""
        (blocks, places, slopes), (rows, columns) = self._places, cells
        meet = (blocks[rows] == blocks[columns]) & (blocks[rows] >= 0)
        within = np.where(meet, self.within[blocks[rows], places[rows], places[columns]], 0)
        return slopes[rows.ravel()] @ self.shared @ slopes[columns.ravel()].T + within

    def __array__(self, *_: Any, **__: Any) -> Floats:
        return self[np.ix_(*[np.arange(len(self.variances))] * 2)]  # type: ignore[index]


def covariance_of(split: Split, draws: Floats) -> Covariance:
    """From draws [draw, parameter]."""
    centred = np.vstack([(draws - draws.mean(axis=0)).T, np.zeros(len(draws))]) / np.sqrt(len(draws) - 1)
    shared, own = centred[split.shared], centred[split.members]
    slopes = own @ shared.T @ inverse(shared @ shared.T, np.ones(len(shared), np.bool_), 1e-12)
    own = own - slopes @ shared
    return Covariance(split, shared @ shared.T, slopes, own @ np.swapaxes(own, 1, 2))


@dataclass(frozen=True, eq=False)
class Arrow:
    """A symmetric matrix."""

    split: Split
    corner: Floats  # [shared, shared]
    edges: Floats  # [block, place, shared]
    blocks: Floats  # [block, place, place]

    def _reduced(self, keep: Flags, least: float, pseudo: bool) -> tuple[Floats, Floats, Floats]:
        """The blocks' inverses, their slopes, and what is left of the corner."""
        shared, own = self.split.apart(keep)
        within = inverse(self.blocks, own, least, pseudo=pseudo)
        slopes = -within @ self.edges * shared
        return within, slopes, self.corner + np.einsum("gks,gkt->st", self.edges, slopes)

    def inverse(self, keep: Flags, least: float, pseudo: bool = False) -> Covariance:
        """Over the kept parameters; the options are those of `inverse`."""
        within, slopes, corner = self._reduced(keep, least, pseudo)
        shared = inverse(corner, keep[self.split.shared], least, np.diag(self.corner), pseudo)
        return Covariance(self.split, shared, slopes, within)

    def in_null_space(self, keep: Flags, least: float) -> Flags:
        """Which of the kept parameters take part in a direction along which the matrix vanishes."""
        (shared, own), (_, slopes, corner) = self.split.apart(keep), self._reduced(keep, least, True)
        own_scale, values, vectors = spectrum(self.blocks, own)
        alone = (vectors**2 * (values < least)[:, None]).sum(axis=2)
        scale, values, vectors = spectrum(corner, shared, np.diag(self.corner))
        flat = vectors[:, values < 100 * least]  # a sum over all blocks is less exact
        follows = ((slopes @ (flat / scale[:, None]) * own_scale[:, :, None]) ** 2).sum(axis=2)
        return self.split.together((flat**2).sum(axis=1) > 1e-9, alone + follows > 1e-9) & keep


def arrow_of(split: Split, matrix: sparse.csr_array) -> Arrow:
    """From a sparse matrix of that shape."""
    members, meet = np.maximum(split.members, 0), split.is_member[:, :, None] & split.is_member[:, None]
    rows, columns = np.broadcast_arrays(members[:, :, None], members[:, None])
    blocks = np.asarray(matrix[rows.ravel(), columns.ravel()]).reshape(rows.shape) * meet
    sides = matrix[:, split.shared].toarray()
    return Arrow(split, sides[split.shared], sides[members] * split.is_member[:, :, None], blocks)
