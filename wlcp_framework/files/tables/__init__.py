"""Find the numbers of a table, its header and its names from the structure of the file."""
