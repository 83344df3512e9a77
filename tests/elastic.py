"""Elastic bodies in frictionless contact with a rigid sphere, as M, q and lower bounds.

Each is a unit cube of steel, with `cells` elements along an edge. Unknown 3k is the height of node
k, and only those of the bottom face are bounded.
"""

from itertools import product

import numpy as np
import scipy.sparse as sp
from scipy.spatial import Delaunay

STEEL = 210e9
DEPTH = 1e-3
RADIUS = 50.0


def grid(cells):
    """Nodes, with the height as first coordinate and the top face last."""
    line = np.linspace(0, 1, cells + 1)
    return np.array(list(product(line, repeat=3)))


def rigid_motions(nodes):
    """Three translations and three rotations, as columns."""
    translations = np.broadcast_to(np.eye(3), (len(nodes), 3, 3))
    rotations = np.cross(np.eye(3), nodes[:, None]).swapaxes(1, 2)
    return np.concatenate([translations, rotations], axis=2).reshape(-1, 6)


def element_matrices(gradients, volumes, poisson):
    """For a unit modulus. `gradients[e, a, i]` is the derivative of shape function a along i."""
    lame = poisson / (1 + poisson) / (1 - 2 * poisson)
    shear = 0.5 / (1 + poisson)
    outer = np.einsum("e,eai,ebj->eaibj", volumes, gradients, gradients)
    laplace = np.einsum("eakbk,ij->eaibj", outer, np.eye(3))
    return lame * outer + shear * (outer.swapaxes(2, 4) + laplace)


def assembled(elements, matrices, moduli):
    unknowns = (3 * elements[:, :, None] + np.arange(3)).reshape(len(elements), -1).astype(np.int32)
    width = unknowns.shape[1]
    values = np.reshape(moduli, (-1, 1)) * matrices.reshape(-1, width**2)
    places = unknowns.repeat(width, axis=1).ravel(), np.tile(unknowns, width).ravel()
    return sp.csr_array((np.broadcast_to(values, (len(elements), width**2)).ravel(), places))


def hexahedra(cells, moduli=STEEL, poisson=0.3):
    """The stiffness matrix and the nodes, for trilinear elements with Gauss's two-point rule."""
    corners = np.array(list(product((0, 1), repeat=3)))
    points = 0.5 + (corners - 0.5) / 3**0.5
    factors = 1 - np.abs(points[:, None] - corners)
    gradients = cells * (2 * corners - 1) * factors.prod(axis=2, keepdims=True) / factors
    matrix = element_matrices(gradients, np.full(8, cells**-3 / 8), poisson).sum(axis=0)
    strides = (cells + 1) ** np.array([2, 1, 0])
    elements = (np.array(list(product(range(cells), repeat=3))) @ strides)[:, None]
    return assembled(elements + corners @ strides, matrix, moduli), grid(cells)


def tetrahedra(cells, random, poisson=0.3):
    """The same for a Delaunay mesh of scattered nodes, without its flattest elements."""
    nodes = grid(cells)
    nodes += random.uniform(-0.3, 0.3, nodes.shape) / cells * ((nodes > 0) & (nodes < 1))
    elements = Delaunay(nodes).simplices
    vertices = np.concatenate([np.ones((len(elements), 4, 1)), nodes[elements]], axis=2)
    volumes = np.abs(np.linalg.det(vertices)) / 6
    solid = volumes > 0.01 / cells**3
    gradients = np.linalg.inv(vertices[solid])[:, 1:].swapaxes(1, 2)
    matrices = element_matrices(gradients, volumes[solid], poisson)
    return assembled(elements[solid], matrices, STEEL), nodes


def sphere_below(nodes):
    lower = np.full(nodes.shape, -np.inf)
    bottom = nodes[:, 0] == 0
    lower[bottom, 0] = -((nodes[bottom, 1:] - 0.5) ** 2).sum(axis=1) / (2 * RADIUS)
    return lower.ravel()


def pressed(K, nodes):
    """The top face is clamped and moved down."""
    n = 3 * np.count_nonzero(nodes[:, 0] < 1)
    moved = np.resize([-DEPTH, 0, 0], K.shape[0] - n)
    return K[:n, :n], K[:n, n:] @ moved, sphere_below(nodes)[:n]


def resting(K, nodes):
    """Only the contact bears the body's load, so M is singular."""
    load = np.resize([1e-4 * STEEL / len(nodes), 0, 0], K.shape[0])
    return K, load, sphere_below(nodes)


def shuffled(M, q, lower, random):
    order = (3 * random.permutation(q.size // 3)[:, None] + np.arange(3)).ravel()
    return sp.csr_array(M[order][:, order]).sorted_indices(), q[order], lower[order]


def layers(cells):
    """Steel and a material 1000 times as soft, in turn."""
    return np.where(np.arange(cells) * 4 // cells % 2, STEEL / 1000, STEEL).repeat(cells**2)


BODIES = {
    "steel": lambda cells, random: pressed(*hexahedra(cells)),
    "layers": lambda cells, random: pressed(*hexahedra(cells, layers(cells))),
    "random moduli": lambda cells, random: pressed(
        *hexahedra(cells, STEEL * 10 ** random.uniform(-4, 0, cells**3))
    ),
    "nearly incompressible": lambda cells, random: pressed(*hexahedra(cells, poisson=0.499)),
    "tetrahedra": lambda cells, random: shuffled(*pressed(*tetrahedra(cells, random)), random),
    "held by the contact": lambda cells, random: resting(*hexahedra(cells)),
}


def contact_error(M, q, lower, x):
    """The largest force out of balance, or that an overlap stands for, against the largest load."""
    return np.abs(np.minimum(M.diagonal() * (x - lower), M @ x + q)).max() / np.abs(q).max()
