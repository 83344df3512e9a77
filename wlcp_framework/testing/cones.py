"""Seeded problems on cones, with what was planted in them, and piles of balls."""

import numpy as np
import scipy.sparse as sp

from wlcp_framework.cones.cone import Spectrum
from wlcp_framework.cones.inputs import ConeList, as_cones
from wlcp_framework.cones.problem import ConeLCP
from wlcp_framework.cones.product import Cones
from wlcp_framework.models.friction.model import FrictionContact
from wlcp_framework.values.arrays import Vector


def _cones(rng: np.random.Generator, n: int, cones: ConeList | None) -> Cones:
    if cones is None:
        ends = np.cumsum(rng.choice([1, 2, 3, 3, 5, 8], n))
        cones = np.diff([0, *ends[ends < n], n])
    return Cones(as_cones(cones, n, "M"))


def _monotone(rng: np.random.Generator, n: int, rank: int, skew: float) -> Vector:
    factor = rng.normal(size=(n, rank))
    other = rng.normal(size=(n, n))
    matrix: Vector = factor @ factor.T / n + skew * (other - other.T) / n**0.5
    return matrix


def opposed(
    rng: np.random.Generator, cones: Cones, degenerate: float = 0.1
) -> tuple[Vector, Vector]:
    """x and s with x∘s = 0. Each eigenvalue belongs to one, or with this chance to neither."""
    chances = [(1 - degenerate) / 2, (1 - degenerate) / 2, degenerate]
    free = rng.normal(size=cones.owner.size)
    shape = max([2, *(group.cone.rank for group in cones.groups)]), cones.sizes.size
    holders = rng.choice(3, shape, p=chances).T
    sizes = rng.uniform(0.5, 2, shape).T
    pairs = []
    for cone, blocks, index, _ in cones.groups:
        frame = cone.spectrum(free[index])[1]
        values = ((sizes * (holders == k))[blocks, : cone.rank] for k in (0, 1))
        pairs.append([cone.compose(part, frame) for part in values])
    return cones.joined((x for x, _ in pairs), free), cones.joined(s for _, s in pairs)


def weighted_pair(
    rng: np.random.Generator, cones: Cones, commuting: bool
) -> tuple[Vector, Vector, Vector]:
    """x, s and w = x∘s, all inside the cones. The weights are seldom multiples of the identity."""
    x, w = (cones.project(v) + cones.identity for v in rng.normal(size=(2, cones.owner.size)))
    w = cones.apply(np.sqrt, x) if commuting else w * ~cones.free
    parts = cones.each(w, x)
    return x, cones.joined(cone.divide(b, Spectrum(*cone.spectrum(c))) for cone, b, c in parts), w


def planted_cone_lcp(
    n: int,
    seed: int = 0,
    *,
    weighted: bool = False,
    commuting: bool = False,
    degenerate: float = 0.1,
    skew: float = 1.0,
    rank: int | None = None,
    cones: ConeList | None = None,
) -> tuple[ConeLCP, Vector]:
    """A monotone problem and a solution. Weights commute with it only if asked to."""
    rng = np.random.default_rng(seed)
    algebra = _cones(rng, n, cones)
    x, s = opposed(rng, algebra, degenerate)
    w = None
    if weighted:
        x, s, w = weighted_pair(rng, algebra, commuting)
    M = _monotone(rng, n, n if rank is None else rank, skew)
    return ConeLCP(M, s - M @ x, algebra.listed, w), x


def infeasible_cone_lcp(
    n: int, seed: int = 0, *, cones: ConeList | None = None
) -> tuple[ConeLCP, Vector]:
    """A monotone problem and a certificate: y and −M′y in the cone, with q′y < 0."""
    rng = np.random.default_rng(seed)
    algebra = _cones(rng, n, cones)
    y = np.zeros(n)
    while not y.any():
        y, z = opposed(rng, algebra)
    y /= np.linalg.norm(y)
    across = np.eye(n) - np.outer(y, y)
    q = rng.normal(size=n)
    M = across @ _monotone(rng, n, n, 1.0) @ across * (n > 1) + np.outer(z, y) - np.outer(y, z)
    return ConeLCP(M, across @ q - y, algebra.listed), y


def ball_pile(
    contacts: int, seed: int = 0, *, layers: int = 5, mu: float = 0.5, play: float = 0.3
) -> FrictionContact:
    """One step of jostled balls in a lattice on the ground, with about this many contacts.

    Neighbours in a layer are apart by up to `play` times the fall of one step. With none the pile
    is jammed from side to side, and grows harder as it grows wider.
    """
    rng = np.random.default_rng(seed)
    side = max(1, round((contacts / 3 / layers) ** 0.5))
    balls = np.arange(layers * side * side).reshape(layers, side, side)
    pairs = [(balls[0], 0 * balls[0] - 1, 0), (balls[1:], balls[:-1], 0)]
    pairs += [(balls[:, 1:], balls[:, :-1], 1), (balls[:, :, 1:], balls[:, :, :-1], 2)]
    first, second = (np.concatenate([np.ravel(pair[k]) for pair in pairs]) for k in (0, 1))
    normal = np.eye(3)[np.concatenate([np.full(pair[0].size, pair[2]) for pair in pairs])]
    normal += 0.1 * rng.normal(size=normal.shape)
    frames = np.linalg.svd(normal[:, None, :])[2]
    frames[:, 0] = normal / np.linalg.norm(normal, axis=1, keepdims=True)
    turning = np.cross(frames, frames[:, :1])
    m = first.size
    jacobian = sp.csr_array((3 * m, 6 * balls.size))
    for body, sign in ((first, 1.0), (second, -1.0)):
        blocks = np.concatenate([sign * frames, turning], axis=2) * (body >= 0)[:, None, None]
        rows = sp.bsr_array((blocks, np.maximum(body, 0), np.arange(m + 1)), jacobian.shape)
        jacobian = jacobian + sp.csr_array(rows)
    masses = np.outer(rng.uniform(0.5, 2, balls.size), [1, 1, 1, 0.4, 0.4, 0.4])
    f = masses * (0.3 * rng.normal(size=masses.shape) - np.eye(6)[0])
    gaps = np.zeros((m, 3))
    gaps[balls.size :, 0] = rng.uniform(0, play, m - balls.size)
    M = sp.diags_array(masses.ravel())
    return FrictionContact.from_dynamics(M, jacobian.T, f.ravel(), gaps.ravel(), mu)
