"""Three ways to solve `matrix @ theta ≈ target`. The weights are already applied to both."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import optimize

Array = NDArray[Any]


def wls(matrix: Array, target: Array) -> tuple[Array, Array | None]:
    """Least squares, with the covariance that the residuals imply, if there are any to spare."""
    from statsmodels.regression.linear_model import WLS  # slow to import

    result = WLS(target, matrix, hasconst=False).fit()
    return result.params, result.cov_params() if len(target) > matrix.shape[1] else None


def nnls(matrix: Array, target: Array) -> tuple[Array, None]:
    """Least squares over theta ≥ 0."""
    orthogonal, triangle = np.linalg.qr(matrix)
    return optimize.nnls(triangle, orthogonal.T @ target, maxiter=100 * matrix.shape[1])[0], None


def lad(matrix: Array, target: Array) -> tuple[Array, None]:
    """Least absolute deviations, exactly.

    The dual linear programme has one constraint per coefficient, and theta is their multipliers. Orthonormal columns
    keep it well conditioned.
    """
    orthogonal, triangle = np.linalg.qr(matrix)
    size = np.sqrt(len(target))
    projection = orthogonal.T @ target
    residuals = target - orthogonal @ projection
    spread = np.abs(residuals).mean() or 1.0
    result = optimize.linprog(
        -residuals / spread,
        A_eq=size * orthogonal.T,
        b_eq=np.zeros(matrix.shape[1]),
        bounds=(-1, 1),
        method="highs-ipm",
        options={"presolve": False},
    )
    if not result.success:
        raise ArithmeticError(f"the linear programme failed: {result.message}")
    return np.linalg.solve(triangle, projection - spread * size * result.eqlin.marginals), None
