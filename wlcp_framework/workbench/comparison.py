"""The rows of a sweep, and the tables and pictures that they make."""

import json
import logging
import statistics
from typing import TYPE_CHECKING, Any, Literal

import attrs
import numpy as np

from wlcp_framework.files.atomic import PathLike
from wlcp_framework.files.spreadsheet import Rows, write_csv
from wlcp_framework.plots.canvas import save_figure
from wlcp_framework.plots.profiles import Curve, plot_histories, plot_profiles
from wlcp_framework.values.arrays import Vector
from wlcp_framework.values.errors import InputError, MissingExtraError
from wlcp_framework.workbench.folder import output_folder, write_text
from wlcp_framework.workbench.latex import latex_table
from wlcp_framework.workbench.trial import Trial

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Cost = Literal["iterations", "seconds"]
# A ratio needs a positive cost, so each counts as at least this.
_LEAST: dict[Cost, float] = {"iterations": 1.0, "seconds": 1e-6}
_COLUMNS = [field.name for field in attrs.fields(Trial) if field.name != "history"]


@attrs.frozen
class Comparison:
    """Every method's trial on every problem."""

    trials: tuple[Trial, ...] = attrs.field(repr=False)
    record: dict[str, Any] = attrs.field(repr=False)
    """The versions, the options, each method's parameters, and a digest of each problem."""
    resumed: int = attrs.field(default=0, eq=False)
    """How many of the trials an earlier call had finished."""

    @property
    def methods(self) -> list[str]:
        """The methods' names."""
        return list(self.record["methods"])

    @property
    def problems(self) -> list[str]:
        """The problems' names."""
        return list(self.record["problems"])

    def table(self) -> Rows:
        """A header, and a row for each trial."""
        rows = ([getattr(trial, name) for name in _COLUMNS] for trial in self.trials)
        return [_COLUMNS, *(["" if cell is None else cell for cell in row] for row in rows)]

    def summary(self) -> Rows:
        """A header, and a row for each method. Its figures cover the problems that it solved."""
        rows: list[list[object]] = [
            ["method", "solved", "of", "median iterations", "median seconds", "worst error"]
        ]
        for method in self.methods:
            solved = [trial for trial in self.trials if trial.method == method and trial.solved]
            errors = [np.inf if trial.error is None else trial.error for trial in solved]
            figures = ["", "", ""] if not solved else [
                _plain(statistics.median(trial.iterations or 0 for trial in solved)),
                float(f"{statistics.median(trial.seconds or 0 for trial in solved):.3g}"),
                float(f"{max(errors):.2g}"),
            ]  # fmt: skip
            rows.append([method, len(solved), len(self.problems), *figures])
        return rows

    def latex(self) -> str:
        """The summary as a LaTeX tabular."""
        return latex_table(self.summary())

    def ratios(self, cost: Cost = "iterations") -> dict[str, Vector]:
        """Each method's cost over the best method's, by problem; infinite where it failed."""
        if cost not in _LEAST:
            raise InputError(f"cost must be 'iterations' or 'seconds', but it is {cost!r}")
        spent = [
            max(getattr(t, cost) or 0, _LEAST[cost]) if t.solved else np.inf for t in self.trials
        ]
        costs = np.reshape(spent, (len(self.problems), len(self.methods))).T
        best = costs.min(axis=0)
        return dict(zip(self.methods, costs / np.where(best < np.inf, best, 1.0), strict=True))

    def plot_profiles(self) -> "Figure":
        """Dolan and Moré's performance profiles, for iterations and for time."""
        return plot_profiles({cost: self.ratios(cost) for cost in _LEAST})

    def plot_convergence(self) -> "Figure":
        """A panel for each problem, or for twelve spread over the list, with each method's run."""
        curves: dict[str, dict[str, Curve]] = {problem: {} for problem in self.problems}
        for trial in self.trials:
            curves[trial.problem][trial.method] = trial.history
        return plot_histories(curves)

    def save(self, out: PathLike) -> None:
        """Write the tables, the record and, if matplotlib is installed, the pictures."""
        folder = output_folder(out)
        write_csv(folder / "trials.csv", self.table())
        write_csv(folder / "summary.csv", self.summary())
        write_text(folder / "summary.tex", self.latex())
        write_text(folder / "record.json", json.dumps(self.record, indent=2) + "\n")
        try:
            save_figure(self.plot_profiles(), folder / "profiles.png")
            save_figure(self.plot_convergence(), folder / "convergence.png")
        except MissingExtraError as error:
            logging.getLogger("wlcp_framework").warning("the pictures were left out: %s", error)


def _plain(median: float) -> float:
    return int(median) if median == int(median) else median
