"""`solve_batch`: many small problems of one size, compiled and on all cores."""
