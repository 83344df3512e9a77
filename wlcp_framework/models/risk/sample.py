"""A covariance from returns, which may have gaps."""

from typing import Any, Literal, TypeAlias

import numpy as np

from wlcp_framework.models.names import Names
from wlcp_framework.values.arrays import Vector, as_array, reject
from wlcp_framework.values.errors import InputError
from wlcp_framework.values.memory import require_matrix_memory
from wlcp_framework.values.parameters import Interval

Gaps: TypeAlias = Literal["pairwise", "drop"]
Shrinkage: TypeAlias = float | Literal["auto"]
GAPS = ("pairwise", "drop")
# Correlations with an eigenvalue below minus this are repaired.
_NEGATIVE_EIGENVALUE = 1e-10
# Their small eigenvalues are raised to this. At 0, some portfolio would seem to have no risk.
_REPAIRED_EIGENVALUE = 1e-4


def as_returns(values: Any) -> Vector:
    """Periods by assets, with NaN for whatever marks a gap."""
    if isinstance(values, np.ndarray) and values.dtype == object:
        values = np.where(np.isin(values.astype(str), ("None", "<NA>")), np.nan, values)
    elif np.ma.isMaskedArray(values):
        values = np.ma.filled(values.astype(np.float64), np.nan)
    returns = as_array("returns", values)
    if returns.ndim != 2 or returns.size == 0:
        raise InputError(f"returns must be periods by assets, but its shape is {returns.shape}")
    reject("returns", returns, np.isinf(returns), "entries must be finite, or NaN for a gap")
    return returns


def sample_covariance(returns: Vector, assets: Names, gaps: Gaps, shrinkage: Shrinkage) -> Vector:
    """Each pair's covariance over the periods that it shares, made semidefinite, and shrunk."""
    if gaps not in GAPS:
        raise InputError(f"gaps must be one of {', '.join(GAPS)}, but it is {gaps!r:.60}")
    if not isinstance(shrinkage, str):
        Interval(0, 1, "[]").check("shrinkage", shrinkage)
    elif shrinkage != "auto":
        raise InputError(f"shrinkage must be 'auto' or a number, not {shrinkage!r:.60}")
    require_matrix_memory("the covariance", (assets.count,) * 2)
    assets.reject((~np.isnan(returns)).sum(axis=0) < 2, "has fewer than two returns")
    returns = returns[~np.isnan(returns).any(axis=1)] if gaps == "drop" else returns
    if len(returns) < 2:
        raise InputError("fewer than two periods have a return for every asset")
    # Taking one return off first leaves a constant column with no variance at all.
    present = ~np.isnan(returns)
    returns = returns - np.nanmax(returns, axis=0)
    centred = np.where(present, returns - np.nanmean(returns, axis=0), 0.0)
    seen = 1.0 * present
    counts = seen.T @ seen
    sums = centred.T @ seen
    for i, j in np.argwhere(counts < 2)[:1].tolist():
        raise InputError(f"{assets[i]} and {assets[j]} share fewer than two periods")
    covariance: Vector = (centred.T @ centred - sums * sums.T / counts) / (counts - 1)
    if present.all() and not shrinkage:
        return covariance
    risks = np.sqrt(covariance.diagonal())
    units = np.where(risks > 0, risks, 1.0)
    correlations = covariance / np.outer(units, units)
    identity = np.eye(assets.count)
    share = _best_share(centred / units, correlations, counts) if shrinkage == "auto" else shrinkage
    correlations = correlations if present.all() else _repaired(correlations)
    return np.asarray(((1 - share) * correlations + share * identity) * np.outer(risks, risks))


def _repaired(correlations: Vector) -> Vector:
    values, vectors = np.linalg.eigh(correlations)
    if values[0] >= -_NEGATIVE_EIGENVALUE:
        return correlations
    roots = vectors * np.sqrt(np.maximum(values, _REPAIRED_EIGENVALUE))
    roots /= np.linalg.norm(roots, axis=1, keepdims=True)
    return np.asarray(roots @ roots.T)


def _best_share(scores: Vector, correlations: Vector, counts: Vector) -> float:
    """Σ Var(rᵢⱼ) / Σ rᵢⱼ² over i ≠ j: Ledoit and Wolf's rule, after Schäfer and Strimmer (2005)."""
    squares = scores**2
    apart = ~np.eye(len(counts), dtype=bool)
    spread = squares.T @ squares - (scores.T @ scores) ** 2 / counts
    noise = (spread * counts / (counts - 1) ** 3)[apart].sum()
    signal = (correlations[apart] ** 2).sum()
    return float(np.clip(noise / signal, 0.0, 1.0)) if signal > 0 else 0.0
