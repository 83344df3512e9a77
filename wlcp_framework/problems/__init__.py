"""Problems that are given by a matrix, and the checks on their answers."""
