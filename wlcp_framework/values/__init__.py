"""Immutable values, and the checks that admit input into them."""
