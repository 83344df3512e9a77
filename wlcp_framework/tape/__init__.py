"""Algebraic models: expressions on a tape, and the rule that pairs conditions with variables."""
