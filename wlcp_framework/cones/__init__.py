"""Symmetric cones, and the complementarity problem on a product of them."""
