"""Pictures of runs and answers. They need the `plot` extra."""
