"""Linear Fisher markets."""
