"""The abstract classes that problems, strategies and observers implement."""
