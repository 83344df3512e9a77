"""The rows of a sweep, and the tables and pictures that they make."""

import json
import logging
import statistics
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import attrs
import numpy as np

from wlcp_framework.files.atomic import PathLike
from wlcp_framework.files.spreadsheet import Rows, write_csv
from wlcp_framework.plots.canvas import picture_suffix, save_figure
from wlcp_framework.plots.profiles import Run, plot_histories, plot_profiles
from wlcp_framework.values.arrays import Vector
from wlcp_framework.values.errors import InputError, MissingExtraError
from wlcp_framework.workbench import journal, sizes
from wlcp_framework.workbench.folder import output_folder, write_text
from wlcp_framework.workbench.latex import latex_table, latex_tables
from wlcp_framework.workbench.trial import Trial

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Cost = Literal["iterations", "seconds"]
# A ratio needs a positive cost, so each counts as at least this.
_LEAST_COSTS: dict[Cost, float] = {"iterations": 1.0, "seconds": 1e-6}
_SHORT_HEADINGS = {"iterations": "iter.", "factorizations": "fact.", "seconds": "time (s)"}
_COLUMNS = [
    field.name for field in attrs.fields(Trial) if field.name not in ("history", "quantities")
]


@attrs.frozen
class Comparison:
    """Every method's trial on every problem."""

    trials: tuple[Trial, ...] = attrs.field(repr=False)
    record: dict[str, Any] = attrs.field(repr=False)
    """The versions, the options, each method's parameters, and a digest of each problem."""
    resumed: int = attrs.field(default=0, eq=False)
    """How many of the trials an earlier call had finished."""

    @classmethod
    def load(cls, path: PathLike) -> "Comparison":
        """The sweep in a journal of any release, or in its folder. It may be unfinished."""
        path = Path(path)
        record, rows = journal.read_journal(path / journal.NAME if path.is_dir() else path)
        found = {(trial.method, trial.problem): trial for trial in rows}
        pairs = [
            (method, problem) for problem in record["problems"] for method in record["methods"]
        ]
        trials = tuple(found.get(pair) or Trial(*pair, "missing") for pair in pairs)
        return cls(trials, record, sum(pair in found for pair in pairs))

    @property
    def notes(self) -> list[str]:
        """Which start and which stopping test the methods had."""
        own = {"": "Each method has its own start and stopping test."}
        return list(self.record.get("notes", own).values())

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
        own = list(dict.fromkeys(name for trial in self.trials for name in trial.quantities))
        rows = (
            [*(getattr(t, k) for k in _COLUMNS), *map(t.quantities.get, own)] for t in self.trials
        )
        return [_COLUMNS + own, *(["" if cell is None else cell for cell in row] for row in rows)]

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

    def by_size(self, columns: Iterable[str] | None = None) -> Rows:
        """A header, and a row for each family and size, with means over the seeds that were solved.

        By default a method's columns are iterations, factorizations, seconds and its quantities.
        """
        heads, rows = sizes.by_size(self.trials, columns)
        return [["problem", "n", *(f"{method}: {figure}" for method, figure in heads)], *rows]

    def latex_by_size(self, columns: Iterable[str] | None = None) -> str:
        """`by_size` in LaTeX, with each method's name above its columns.

        Methods that do not fit the width of a page go on in another tabular below.
        """
        heads, rows = sizes.by_size(self.trials, columns)
        header = ["problem", "n", *(_SHORT_HEADINGS.get(figure, figure) for _, figure in heads)]
        return latex_tables([header, *rows], ["", "", *(method for method, _ in heads)])

    def ratios(self, cost: Cost = "iterations") -> dict[str, Vector]:
        """Each method's cost over the best method's, by problem; infinite where it failed."""
        if cost not in _LEAST_COSTS:
            raise InputError(f"cost must be 'iterations' or 'seconds', but it is {cost!r}")
        spent = [
            max(getattr(t, cost) or 0, _LEAST_COSTS[cost]) if t.solved else np.inf
            for t in self.trials
        ]
        costs = np.reshape(spent, (len(self.problems), len(self.methods))).T
        best = costs.min(axis=0)
        return dict(zip(self.methods, costs / np.where(best < np.inf, best, 1.0), strict=True))

    def plot_profiles(self, cost: Cost | None = None) -> "Figure":
        """Dolan and Moré's performance profiles, for one cost or for both."""
        return plot_profiles(
            {name: self.ratios(name) for name in ([cost] if cost else _LEAST_COSTS)}
        )

    def plot_convergence(self, *problems: str) -> "Figure":
        """A panel for each problem named, or for up to twelve spread over the list."""
        if unknown := [name for name in problems if name not in self.record["problems"]]:
            raise InputError(f"{unknown[0]!r} is not among the problems of this comparison")
        runs: dict[str, dict[str, Run]] = {problem: {} for problem in problems or self.problems}
        for trial in self.trials:
            runs.get(trial.problem, {})[trial.method] = trial.history, trial.solved
        return plot_histories(runs)

    def save(
        self, out: PathLike, format: str = "png", columns: Iterable[str] | None = None
    ) -> None:
        """Write the tables, the record and, with matplotlib, the pictures as png, pdf or svg."""
        suffix = picture_suffix(format)
        columns = columns if columns is None or isinstance(columns, str) else list(columns)
        by_size = self.by_size(columns)
        folder = output_folder(out)
        write_csv(folder / "trials.csv", self.table())
        write_csv(folder / "summary.csv", self.summary())
        write_csv(folder / "sizes.csv", by_size)
        write_text(folder / "summary.tex", self.latex())
        write_text(folder / "sizes.tex", self.latex_by_size(columns))
        write_text(folder / "record.json", json.dumps(self.record, indent=2) + "\n")
        try:
            save_figure(self.plot_profiles(), folder / f"profiles{suffix}")
            save_figure(self.plot_convergence(), folder / f"convergence{suffix}")
        except MissingExtraError as error:
            logging.getLogger("wlcp_framework").warning("the pictures were left out: %s", error)


def _plain(median: float) -> float:
    return int(median) if median == int(median) else median
