"""The check for cones."""

import numpy as np

from wlcp_framework.cones.cone import Cone, Spectrum
from wlcp_framework.testing.conformance.verdicts import checking_strategy, require, require_vector
from wlcp_framework.values.arrays import Vector, largest, read_only

# The identities are tried on vectors with entries near 1, which differ from block to block.
_BLOCKS = 5
# The relative error allowed in each.
_ACCURACY = 1e-8


def check_cone(cone: Cone) -> None:
    """Check the axioms of a Euclidean Jordan algebra, the spectrum, and any overridden member."""
    with checking_strategy(cone, Cone):
        size = cone.size
        require(isinstance(size, int | np.integer) and size > 0, "size must be a positive integer")
        e = require_vector("identity", cone.identity, (size,))
        a, b, c = read_only(np.random.default_rng(0).normal(size=(3, _BLOCKS, size)))
        _check_product(cone, e, a, b, c)
        for z in (a, np.broadcast_to(e, a.shape), 0.0 * a):
            _check_spectrum(cone, e, z)
        _check_derived(cone, a, b, c)


def _require_equal(found: Vector, expected: Vector, law: str) -> None:
    require(np.shape(found) == expected.shape, f"{law}, but the shape is {np.shape(found)}")
    require(np.isrealobj(found), f"{law}, but the entries are complex")
    missed = largest(found - expected)
    require(missed <= _ACCURACY * (1 + largest(expected)), f"{law}, but it is off by {missed:.3g}")


def _check_product(cone: Cone, e: Vector, a: Vector, b: Vector, c: Vector) -> None:
    product = cone.product
    ab = require_vector("product(x, s)", product(a, b), a.shape)
    _require_equal(product(a[1:2], b[1:2]), ab[1:2], "product must work on each block by itself")
    stacked = product(a, np.array([c, b]))[1]
    _require_equal(stacked, ab, "product must broadcast over leading axes")
    _require_equal(product(b, a), ab, "product must commute")
    _require_equal(product(a, 2 * b + c), 2 * ab + product(a, c), "product must be linear")
    _require_equal(product(a, e[None]), a, "z∘identity must be z")
    square = product(a, a)
    _require_equal(product(square, ab), product(a, product(square, b)), "a²∘(a∘b) must be a∘(a²∘b)")
    _require_equal(
        np.vecdot(ab, c),
        np.vecdot(a, product(b, c)),
        "(a∘b)′c must be a′(b∘c), for which an entry off a matrix's diagonal needs a factor √2",
    )


def _check_spectrum(cone: Cone, e: Vector, z: Vector) -> None:
    values, frame = cone.spectrum(z)
    require_vector("the eigenvalues", values, (_BLOCKS, cone.rank))
    _require_equal(cone.compose(values, frame), z, "compose(*spectrum(z)) must be z")
    stacked = cone.spectrum(np.array([-z, z]))
    _require_equal(cone.compose(*stacked)[1], z, "spectrum and compose must take leading axes")
    axes = np.array([cone.compose(0 * values + unit, frame) for unit in np.eye(cone.rank)])
    _require_equal(axes.sum(axis=0), 0 * z + e, "a frame must add up to the identity")
    for k, axis in enumerate(axes):
        require((np.vecdot(axis, axis) > _ACCURACY).all(), "no member of a frame may be zero")
        expected = axes * (np.arange(cone.rank) == k)[:, None, None]
        _require_equal(cone.product(axis, axes), expected, "a frame must be orthogonal idempotents")
    _require_equal(np.sort(cone.eigenvalues(z)), np.sort(values), "eigenvalues must match spectrum")


def _check_derived(cone: Cone, a: Vector, b: Vector, z: Vector) -> None:
    """Each member that a subclass may override, against its definition."""
    product = cone.product
    x, s = (cone.apply(lambda values: 1 + values**2, part) for part in (a, b))
    require(cone.is_interior(x) and not cone.is_interior(-x), "is_interior must match spectrum")
    of_x = Spectrum(*cone.spectrum(x))
    _require_equal(x, cone.identity + product(a, a), "apply must act on the eigenvalues")
    _require_equal(
        cone.parts(z, of_x.frame), Cone.parts(cone, z, of_x.frame), "parts must be z's diagonal"
    )
    quadratic = 2 * product(x, product(x, z)) - product(product(x, x), z)
    _require_equal(cone.quadratic(x, z), quadratic, "quadratic(a, z) must be 2a∘(a∘z) − a²∘z")
    by_matrix = cone.quadratic_matrix(x).times(z[..., None])[..., 0]
    _require_equal(by_matrix, quadratic, "quadratic_matrix must match quadratic")
    _require_equal(product(x, cone.divide(z, of_x)), z, "c∘divide(b, c) must be b")
    by_matrix = cone.quotient_matrix(s, of_x).times(z[..., None])[..., 0]
    _require_equal(product(x, by_matrix), product(s, z), "quotient_matrix must match divide")
    root = cone.compose(*cone.root(z, x))
    _require_equal(product(root, root), product(z, z) + 4 * x, "root(z, w)² must be z² + 4w")
    _require_equal(cone.quadratic(cone.scaling_point(x, s), x), s, "P(scaling_point)x must be s")
    scaling = cone.scaling(x, s)
    _require_equal(scaling.times(x), s, "the scaling must take x to s")
    _require_equal(scaling.solve(s), x, "the scaling's solve must take s to x")
