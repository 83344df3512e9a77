"""`solve`, and the stages that it runs around the engine."""
