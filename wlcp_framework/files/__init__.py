"""Read problems and tables from the files that people have, and save problems and results."""

from wlcp_framework.files.problems import read_problem

__all__ = ["read_problem"]
