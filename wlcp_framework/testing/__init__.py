"""Test problems and checks for the authors of methods."""

from wlcp_framework.testing.csizmadia import csizmadia_problem

__all__ = ["csizmadia_problem"]
