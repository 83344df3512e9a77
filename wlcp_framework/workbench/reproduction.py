"""Compute the paper's tables and figures, and write them into a folder."""

from pathlib import Path

import attrs
import numpy as np

from wlcp_framework.files.atomic import PathLike
from wlcp_framework.files.spreadsheet import Rows, write_csv
from wlcp_framework.plots.canvas import picture_suffix, save_figure
from wlcp_framework.plots.paper import plot_entries, plot_zeta_counts
from wlcp_framework.testing.families import TABLE_2_WEIGHTS
from wlcp_framework.values.errors import MissingExtraError
from wlcp_framework.values.extras import optional
from wlcp_framework.workbench import paper
from wlcp_framework.workbench.folder import output_folder, write_text
from wlcp_framework.workbench.progress import counted
from wlcp_framework.workbench.provenance import versions

# The interpreter takes seconds at this θ, and ten times as long for each further row.
_LEAST_INTERPRETED_THETA = 1e-4
_LEAST_QUICK_THETA = 0.01
_LARGEST_QUICK_SIZE = 30
_FIGURE_1_SIZES = (10, 50, 100, 300, 500)
_LEFT_OUT = "left out"


@attrs.frozen
class Reproduction:
    """The two tables, each with its header, and what a reader must know about them."""

    table_1: Rows
    table_2: Rows
    notes: tuple[str, ...]


def reproduce(
    out: PathLike, *, quick: bool = False, progress: bool = True, format: str = "png"
) -> Reproduction:
    """Write Tables 1 and 2 as CSV, Figures 1 to 3 in `format` and as CSV, and notes.txt.

    `quick` runs only the cheapest rows. The notes say what was left out, for that reason or for
    want of numba or matplotlib.
    """
    suffix = picture_suffix(format)
    folder = output_folder(out)
    table_1, omissions = _table_1(quick, progress)
    printed = [row for row in paper.TABLE_2 if not quick or row[0] <= _LARGEST_QUICK_SIZE]
    rows = counted((paper.table_2_row(*row) for row in printed), "Table 2", len(printed), progress)
    table_2: Rows = [paper.TABLE_2_HEADER, *rows]
    if quick:
        omissions.append(f"Table 2 and Figure 1: n > {_LARGEST_QUICK_SIZE} was left out (--quick).")
    write_csv(folder / "table1.csv", table_1)
    write_csv(folder / "table2.csv", table_2)
    try:
        _figures(folder, quick, suffix)
    except MissingExtraError as error:
        omissions.append(f"The pictures were left out, but their numbers are written: {error}.")
    notes = (*_settings(), *omissions)
    write_text(folder / "notes.txt", "\n\n".join(notes) + "\n")
    return Reproduction(table_1, table_2, notes)


def _table_1(quick: bool, progress: bool) -> tuple[Rows, list[str]]:
    compiled = not quick and optional("numba") is not None
    least = _LEAST_QUICK_THETA if quick else 0.0 if compiled else _LEAST_INTERPRETED_THETA
    thetas = paper.table_1_thetas()
    if compiled:
        paper.table_1_run(thetas[0], compiled)  # Compiling is no part of the first row's time.
    rows = [
        [theta, count, _LEFT_OUT, seconds, "", paper.START]
        for theta, (_, count, seconds) in zip(thetas, paper.TABLE_1, strict=True)
    ]
    run = [theta for theta in thetas if theta >= least]
    for row, theta in counted(zip(rows, run, strict=False), "Table 1", len(run), progress):
        result = paper.table_1_run(theta, compiled)
        row[2] = paper.count(result)
        row[4] = round(result.time, 4)
    notes = [
        f"Table 1 ran {'compiled by numba' if compiled else 'in the interpreter'}. The paper's "
        "seconds are from its authors' machine, an Intel Core i5-1035G1."
    ]
    if missing := ", ".join(f"{theta:.3g}" for theta in thetas[len(run) :]):
        reason = "--quick" if quick else "they need numba: install wlcp-framework[compiled]"
        notes.append(f"Table 1: the rows for theta = {missing} were left out ({reason}).")
    return [paper.TABLE_1_HEADER, *rows], notes


def _figures(folder: Path, quick: bool, suffix: str) -> None:
    """Every figure's numbers first, so that they are there even if nothing can be drawn."""
    sizes = [n for n in _FIGURE_1_SIZES if not quick or n <= _LARGEST_QUICK_SIZE]
    runs = {f"n = {n}": paper.zeta_runs(n) for n in sizes}
    counts = zip(paper.ZETAS, *(map(paper.count, row) for row in runs.values()), strict=True)
    write_csv(folder / "figure1.csv", [["zeta", *runs], *counts])
    solutions = paper.interval_runs()
    s = {name: result.s for name, result in solutions.items()}
    x = {name: result.x for name, result in solutions.items()}
    for file, vectors in ("figure2.csv", s), ("figure3.csv", x):
        entries = np.column_stack(list(vectors.values())).tolist()
        write_csv(folder / file, [["i", *vectors], *([i, *e] for i, e in enumerate(entries, 1))])
    drawn = {k: [r.iterations if r.solved else np.nan for r in row] for k, row in runs.items()}
    save_figure(plot_zeta_counts(paper.ZETAS, drawn), folder / f"figure1{suffix}")
    save_figure(plot_entries("s", s), folder / f"figure2{suffix}")
    save_figure(plot_entries("x", x), folder / f"figure3{suffix}")


def _settings() -> tuple[str, ...]:
    generator = f"numpy.random.default_rng({paper.SEED})"
    return (
        "Columns that start with 'paper' are as printed by Darvay and Mathe. The others are "
        "computed: Algorithm 2 on Csizmadia's problem from x = s = e, with epsilon = 1e-6, and "
        "with the step rho*min(1, alpha) for rho = 0.9.",
        f"The paper does not print its weights. Table 1 uses w = {paper.TABLE_1_WEIGHTS}, and "
        f"kappa = {paper.TABLE_1_KAPPA} for theta_min in its last row. The first two weights were "
        "fitted to the last two rows, so only the other five rows are independent evidence.",
        f"Table 2 and Figure 1 draw w uniformly from {TABLE_2_WEIGHTS} with {generator}; "
        "that interval was chosen because it gives counts near the paper's. Our count is the "
        "least for theta = 0.01, 0.02, ..., 0.1, 0.2, ..., 0.9, and our theta the first to reach "
        "it. The default engine has the same start and epsilon. Only in the last column does it "
        "take its own start, with s near q and x small, so that count is not comparable.",
        f"Figures 2 and 3 show s and x at n = {paper.FIGURE_SIZE} and zeta = {paper.FIGURE_ZETA}. "
        f"They draw w with {generator} from the intervals in their legends, which are "
        "our choice. Figure 1 stops at zeta = 0.9, because zeta = 1 never converges.",
        "Versions: " + ", ".join(f"{name} {number}" for name, number in versions().items()) + ".",
    )
