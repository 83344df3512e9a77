"""The measures of a point that the check is made of."""

import numpy as np

from wlcp_framework.problems.form import BoxForm
from wlcp_framework.values.arrays import EPSILON, Mask, Vector, largest, relative, times, worst

# Rounding in Mz + q is taken to be at most this share of the terms that were summed.
ROUNDING = 8 * EPSILON
# Mz + q is summed again without rounding where rounding could reach this share of the data.
SUSPECT_ROUNDING = 1e-9
# Data within this factor of its row's error, or of its rounding, is drowned.
DROWNED = 1e3
# Rounding excuses no more than this share of the data of an independent part.
_MOST_EXCUSED = 1e-4


def whole_error(form: BoxForm, z: Vector, slack: Vector) -> float:
    """The natural residual against the data as a whole."""
    residual = natural_residual(form, z, slack, form.operator.magnitude)
    return relative(largest(residual), form.scale_at(z))


def natural_residual(form: BoxForm, z: Vector, slack: Vector, m: Vector | float) -> Vector:
    """Zero exactly at a solution, in the units of q.

    With a = m·z this is (a + s − √((a − s)² + 4mw))/2, which is min(a, s) where w = 0.
    """
    if form.standard:
        residual = np.minimum(m * z, slack)
    else:
        residual = np.minimum(m * (z - form.lower), np.maximum(slack, m * (z - form.upper)))
    if not form.weighted:
        return residual
    a = m * z
    root_mw = m**0.5 * np.sqrt(form.w)
    total = a + slack
    root = np.hypot(a - slack, 2 * root_mw)
    # The second form is the first multiplied out, which does not cancel where total > 0.
    stable = 2 * (a * (slack / (total + root)) - root_mw * (root_mw / (total + root)))
    return np.where(form.w > 0, np.where(total > 0, stable, (total - root) / 2), residual)


def product_error(x: Vector, s: Vector, w: Vector, terms: Vector) -> float:
    """The largest |xs − w| / w over the positive weights, less what rounding in s explains."""
    excess = np.maximum(np.abs(x * s - w) - ROUNDING * x * terms, 0.0)
    return largest(excess[w > 0] / w[w > 0])


def row_errors(form: BoxForm, z: Vector, slack: Vector, terms: Vector) -> tuple[Vector, Mask]:
    """Each unweighted row's error, and which rows hold their unknowns on a bound.

    A row's slack must be small beside its terms; or else the unknown must be on the bound that the
    slack pushes it to, or so near it that the difference matters to no row.
    """
    room = np.where(slack > 0, z - form.lower, form.upper - z)
    holding = room == 0
    errors = np.where(holding | (form.w > 0), 0.0, np.abs(slack) / terms)
    operator = form.operator
    if operator.entries is not None and largest(errors) > DROWNED * EPSILON:
        reach = times(operator.magnitudes.T, 1 / terms)
        matters = room * np.where(reach > 0, reach, operator.magnitude / terms)
        holding |= matters < errors
        errors = np.where(holding, np.fmin(errors, matters), errors)
    return errors, holding


def drowns_data(form: BoxForm, z: Vector, terms: Vector, error: float) -> bool:
    """Whether terms have grown so far that they could hide the data of some row."""
    data = form.data_sizes
    drowned = (data > (0.0 if form.noise is None else form.noise)) & (
        data <= DROWNED * max(error, EPSILON) * terms
    )
    if form.weighted:
        drowned |= (form.w > 0) & (DROWNED * ROUNDING * z * terms > form.w)
    return bool(drowned.any())


def error_in_parts(form: BoxForm, z: Vector, slack: Vector, terms: Vector, binding: Mask) -> float:
    """The error of each independent part against its own binding data, in balanced units."""
    operator = form.operator
    error = 0.0
    labels = np.zeros(form.size, np.intp) if operator.parts is None else operator.parts
    sizes = form.terms(form.reached(z))
    for units in operator.scalings:
        m = operator.magnitude if units.is_identity else 1 / (units.rows * units.columns)
        data = np.maximum(sizes * binding, np.sqrt(m) * np.sqrt(form.w))
        scales = np.zeros(form.size)
        np.maximum.at(scales, labels, units.rows * data)
        scales = np.where(scales > 0, scales, np.inf)[labels] / units.rows
        missed = np.abs(natural_residual(form, z, slack, m)) * binding
        excused = np.minimum(ROUNDING * terms, _MOST_EXCUSED * scales)
        error = worst(error, largest(np.maximum(missed - excused, 0.0) / scales))
        if form.weighted and largest(EPSILON * binding * terms / scales) > SUSPECT_ROUNDING:
            # Weights with no solution are met ever better by an ever larger z, so make no excuses.
            error = worst(error, product_error(z, slack, form.w, 0.0 * z))
    return error
