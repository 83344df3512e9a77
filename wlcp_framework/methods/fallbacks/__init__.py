"""Methods for problems that are infeasible, ill-conditioned or not monotone."""
