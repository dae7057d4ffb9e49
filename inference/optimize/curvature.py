"""Linear algebra on many small Hessians. With two rows, a formula is quicker than LAPACK."""

import numpy as np

from censura.models.arrays import Array

# Eigenvalues of the unit-diagonal curvature below this are rounding noise.
FLAT = 1e-12
# An eigenvalue below this is what a search leaves of a flat ridge.
_FLAT_RIDGE = 1e-9
# The product of two smaller curvatures would underflow.
_LEAST_CURVATURE = 1e-150
_COFACTOR_SIGNS = np.array([[1.0, -1.0], [-1.0, 1.0]])


def _adjugate(matrix: Array) -> Array:
    """Return the inverse of symmetric matrices (k, 2, 2), times their determinant."""
    return matrix[:, ::-1, ::-1] * _COFACTOR_SIGNS


def solve(hessian: Array, gradient: Array) -> Array:
    """Solve each system (k, d, d) for its right side (k, d); not finite where it is singular."""
    if gradient.shape[1] == 2:
        k = 0 if len(gradient) == 1 else slice(None)  # numbers are quicker than arrays of one
        a, b, c = hessian[k, 0, 0], hessian[k, 1, 0], hessian[k, 1, 1]
        first, second = gradient[k, 0], gradient[k, 1]
        solution = np.array([c * first - b * second, a * second - b * first]) / (a * c - b * b)
        return solution.T.reshape(-1, 2)
    regular = np.abs(np.linalg.slogdet(hessian)[0]) > 0
    hessian = np.where(regular[:, None, None], hessian, np.nan)
    return np.linalg.solve(hessian, gradient[..., None])[..., 0]


@np.errstate(invalid="ignore", divide="ignore", over="ignore")  # these end as the NaN that is meant
def covariance(hessian: Array) -> Array:
    """Invert minus each Hessian (k, d, d); NaN where it is not negative definite."""
    size = hessian.shape[-1]
    curvature = -hessian.diagonal(axis1=1, axis2=2)
    root = np.sqrt(np.where(curvature > _LEAST_CURVATURE, curvature, np.nan))
    scale = root[:, :, None] * root[:, None, :]
    unit = -hessian / scale
    if size == 2:
        least = 1 - np.abs(unit[:, :1, 1:])
        determinant = np.where(least > FLAT, least * (2 - least), np.nan)
        usable = np.isfinite(unit).all(axis=(1, 2), keepdims=True)
        return np.where(usable, _adjugate(unit) / (determinant * scale), np.nan)
    usable = np.isfinite(unit).all(axis=(1, 2))
    values, vectors = np.linalg.eigh(np.where(usable[:, None, None], unit, np.eye(size)))
    values = np.where((usable & (values[:, 0] > FLAT))[:, None], values, np.nan)
    return (vectors / values[:, None]) @ vectors.mT / scale


def flat_directions(hessian: Array) -> Array:
    """Mark the coordinates that can move together without a change in the function."""
    curvature = -np.diag(hessian)
    if not (np.isfinite(hessian).all() and (curvature > 0).all()):
        return curvature == 0
    values, vectors = np.linalg.eigh(-hessian / np.sqrt(np.outer(curvature, curvature)))
    return np.linalg.norm(vectors[:, np.abs(values) < _FLAT_RIDGE], axis=1) > 1e-3
