"""Write AMPL's .sol format, after D. M. Gay's "Hooking Your Solver to AMPL"."""

from wlcp_framework.files.atomic import PathLike, replacing
from wlcp_framework.files.formats.nl_tokens import Header
from wlcp_framework.values.arrays import Vector
from wlcp_framework.values.result import Status

# AMPL's solve_result_num: 0 is "solved", 200 "infeasible", the 400s "limit" and the 500s "failure".
_RESULT_CODES = {
    Status.SOLVED: 0,
    Status.INFEASIBLE: 200,
    Status.ITERATION_LIMIT: 400,
    Status.TIME_LIMIT: 401,
    Status.STALLED: 500,
}
_OTHER_FAILURE = 510


def write_sol(path: PathLike, header: Header, message: str, status: Status, x: Vector) -> None:
    """A one-line message, the value of each of the .nl file's variables, and no dual values."""
    count = int(header.options[0])
    options = header.options[1 : 1 + count]
    # If the second option is 3, a tolerance follows them. It counts as two, and is written last.
    tolerance = header.options[1 + count : 2 + count] if options[1:2] == ("3",) else ()
    sizes = header.constraints, 0, header.variables, header.variables
    lines = [message, "", "Options", len(options) + 2 * len(tolerance), *options, *sizes]
    lines += [*tolerance, *x.tolist(), f"objno 0 {_RESULT_CODES.get(status, _OTHER_FAILURE)}"]
    with replacing(path) as temporary:
        temporary.write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")
