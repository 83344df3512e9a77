"""What "solved" and "infeasible" mean. NaN fails every test here."""

import numpy as np

from wlcp_framework.linalg.exact import exact_affine
from wlcp_framework.problems.form import BoxForm
from wlcp_framework.values.arrays import EPSILON, Vector, largest, relative, times, worst

# Rounding in Mz + q is taken to be at most this share of the terms that were summed.
ROUNDING = 8 * EPSILON
# Mz + q is summed again without rounding where rounding could reach this share of the data.
_SUSPECT_ROUNDING = 1e-9
_NEARLY_SOLVED = 1e-6
_NEGLIGIBLE = 1e-12
# How far M′y may miss its sign, as a share of the margin q′y and of the terms summed.
_CERTIFICATE_TOL = 1e-6
_CERTIFICATE_TERMS_TOL = 3e-14
# A margin below this share of its own terms could be rounding.
_CERTIFICATE_NOISE = 1e-12


def natural_residual(form: BoxForm, z: Vector, slack: Vector) -> Vector:
    """Zero exactly at a solution, in the units of q.

    With a = m·z this is (a + s − √((a − s)² + 4mw))/2, which is min(a, s) where w = 0.
    """
    return _residual(form, z, slack, form.operator.magnitude)


def _residual(form: BoxForm, z: Vector, slack: Vector, m: Vector | float) -> Vector:
    if form.standard:
        residual = np.minimum(m * z, slack)
    else:
        residual = np.minimum(m * (z - form.lower), np.maximum(slack, m * (z - form.upper)))
    if not form.weighted:
        return residual
    a, root_mw = m * z, m**0.5 * np.sqrt(form.w)
    total, root = a + slack, np.hypot(a - slack, 2 * root_mw)
    # The second form is the first multiplied out, which does not cancel where total > 0.
    stable = 2 * (a * (slack / (total + root)) - root_mw * (root_mw / (total + root)))
    return np.where(form.w > 0, np.where(total > 0, stable, (total - root) / 2), residual)


def product_error(x: Vector, s: Vector, w: Vector, terms: Vector) -> float:
    """The largest |xs − w| / w over the positive weights, less what rounding in s explains."""
    excess = np.maximum(np.abs(x * s - w) - ROUNDING * x * terms, 0.0)
    return largest(excess[w > 0] / w[w > 0])


def solution_error(form: BoxForm, z: Vector, slack: Vector | None = None) -> float:
    """The relative error of z: the worst in the user's units and in each of the balanced ones.

    `slack` is Mz + q, for a caller that has just computed it.
    """
    slack = form.slack(z) if slack is None else slack
    error = _error_in_all_units(form, z, slack)
    if form.weighted:
        error = worst(error, product_error(z, slack, form.w, form.terms(z)))
    entries = form.operator.entries
    if error <= _NEARLY_SOLVED and entries is not None and _rounding_matters(form, z):
        slack = exact_affine(entries, z, form.q)
        error = worst(error, _error_in_all_units(form, z, slack))
        if form.weighted:
            # Weights with no solution are met ever better by an ever larger z, so make no excuses.
            missed = np.abs(natural_residual(form, z, slack))
            error = worst(
                error,
                product_error(z, slack, form.w, 0.0 * z),
                largest(np.where(missed == 0, 0.0, missed / form.terms(z))),
            )
    return error


def row_errors(form: BoxForm, z: Vector) -> Vector:
    """Each row's residual, in the most balanced units."""
    units = form.operator.yardsticks
    residual = np.abs(_residual(form, z, form.slack(z), units.magnitudes[-1]))
    errors: Vector = units.rows[-1] * residual
    return errors


def _error_in_all_units(form: BoxForm, z: Vector, slack: Vector) -> float:
    units = form.operator.yardsticks
    residual = np.abs(_residual(form, z, slack, units.magnitudes))
    errors = _relative(units.rows * residual, form.scales)
    if errors[0] <= _NEARLY_SOLVED and max(errors) > max(errors[0], _NEGLIGIBLE):
        # Units of our own making must not fail an answer for its rounding.
        excess = units.rows * (residual - ROUNDING * form.terms(z))
        errors[1:] = _relative(excess, form.scales)[1:]
    return max(errors)


def _relative(residuals: Vector, scales: list[float]) -> list[float]:
    return list(map(relative, np.maximum.reduce(residuals, 1, initial=0.0).tolist(), scales))


def _rounding_matters(form: BoxForm, z: Vector) -> bool:
    size = largest(form.operator.yardsticks.unknowns * z)
    return EPSILON * size > _SUSPECT_ROUNDING * form.scales[-1]


def proves_infeasible(form: BoxForm, y: Vector) -> bool:
    """Whether y′(Mz + q) is negative for every z within the bounds, though no solution's is.

    For a WLCP: y ≥ 0, q′y < 0 and M′y ≤ 0. The last may be missed by 1e-6·|q′y|·m/|q|∞, in the
    user's units and in balanced ones, but only as far as rounding explains.
    """
    entries = form.operator.entries
    has_lower, has_upper = np.isfinite(form.lower), np.isfinite(form.upper)
    if entries is None or not np.isfinite(y).all():
        return False
    if (y[has_lower] < 0).any() or (y[has_upper] > 0).any():
        return False
    slope, terms = times(entries.T, y), times(abs(entries.T), np.abs(y))
    corner = np.where(slope > 0, form.upper, form.lower)
    missed = np.where(np.isinf(corner), np.abs(slope), 0.0)
    corner = np.where(np.isinf(corner), form.origin, corner)
    margin = -float(form.q @ y + slope @ corner)
    noise = _CERTIFICATE_NOISE * float(np.abs(form.q) @ np.abs(y) + terms @ np.abs(corner))
    if not (margin > noise and (missed <= _CERTIFICATE_TERMS_TOL * terms).all()):
        return False
    return all(
        largest(missed * columns) * units.scale
        <= _CERTIFICATE_TOL * margin * units.operator.magnitude
        for units, columns in ((form, 1.0), (form.balanced, form.scalings[0].columns))
    )
