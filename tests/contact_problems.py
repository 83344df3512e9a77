"""Generated problems of friction at engineers' sizes, for tests and benchmarks."""

from functools import reduce

import numpy as np
import scipy.sparse as sp

from wlcp_framework.models import FrictionContact


def _along_an_axis(nodes, h):
    """The integrals of φφ, φ′φ, φφ′ and φ′φ′ for hat functions, by which factors are derived."""
    left = sp.eye_array(nodes - 1, nodes)
    right = sp.eye_array(nodes - 1, nodes, k=1)
    mean = (left + right) / 2
    rise = right - left
    return {
        (False, False): h * (mean.T @ mean + rise.T @ rise / 12),
        (True, False): rise.T @ mean,
        (False, True): mean.T @ rise,
        (True, True): rise.T @ rise / h,
    }


def _stiffness(shape, h, young, poisson=0.3):
    """Of a block of trilinear elements, from the Kronecker products of one axis's integrals."""
    axes = [_along_an_axis(nodes, h) for nodes in shape]
    shear = young / (2 + 2 * poisson)
    lame = 2 * shear * poisson / (1 - 2 * poisson)
    unit = np.eye(3)
    K = 0
    for i, j in np.ndindex(3, 3):
        gradients = reduce(sp.kron, [axis[k == i, k == j] for k, axis in enumerate(axes)])
        pair = np.outer(unit[i], unit[j])
        K = K + sp.kron(gradients, lame * pair + shear * (pair.T + (i == j) * unit), "csr")
    return K


def sheared_slab(side, layers=3, young=1e6, mass=1.0, mu=0.4):
    """M, H, f, w and mu for one step of a slab with side² nodes on the floor, which it hits."""
    contacts = side * side
    K = _stiffness((layers, side, side), 0.1, young)
    velocity = np.zeros((layers, side, side, 3))
    velocity[..., 0] = -1
    velocity[..., 1] = np.linspace(0, 1, side)
    M = sp.csc_array(mass * sp.eye_array(K.shape[0]) + 1e-4 * K)
    H = sp.eye_array(K.shape[0], 3 * contacts, format="csc")
    return M, H, mass * velocity.ravel(), np.zeros(3 * contacts), np.broadcast_to(mu, contacts)


def jammed_pile(contacts, seed, mu=0.5, ratio=1.0):
    """A cube of touching balls in the corner of a box, with masses up to `ratio` apart."""
    rng = np.random.default_rng(seed)
    side = round((contacts / 3) ** (1 / 3))
    balls = np.arange(side**3).reshape(side, side, side)
    walled = np.pad(balls, (1, 0), constant_values=-1)
    neighbours = np.stack([walled[:-1, 1:, 1:], walled[1:, :-1, 1:], walled[1:, 1:, :-1]], axis=-1)
    count = neighbours.size
    normal = np.tile(np.eye(3), (balls.size, 1)) + 0.15 * rng.normal(size=(count, 3))
    frames = np.linalg.svd(normal[:, None, :])[2]
    frames[:, 0] = normal / np.linalg.norm(normal, axis=1, keepdims=True)
    turning = np.cross(frames, frames[:, :1]) / 2

    jacobian = sp.csr_array((3 * count, 6 * balls.size))
    for ball, sign in ((np.repeat(balls, 3), 1.0), (neighbours.ravel(), -1.0)):
        blocks = np.concatenate([sign * frames, turning], axis=2) * (ball >= 0)[:, None, None]
        places = np.maximum(ball, 0), np.arange(count + 1)
        jacobian += sp.bsr_array((blocks, *places), jacobian.shape).tocsr()
    masses = np.outer(ratio ** rng.uniform(size=balls.size), [1, 1, 1, 0.1, 0.1, 0.1])
    velocity = 0.01 * rng.normal(size=masses.shape) - 0.0981 * np.eye(6)[2]
    M = sp.diags_array(masses.ravel())
    return FrictionContact.from_dynamics(M, jacobian.T, (masses * velocity).ravel(), None, mu)
