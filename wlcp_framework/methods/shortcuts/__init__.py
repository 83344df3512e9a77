"""Methods that solve a problem of some structure faster than an interior-point method does."""
