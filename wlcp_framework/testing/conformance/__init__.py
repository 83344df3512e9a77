"""One check for each abstract class. A failed check raises AssertionError and says why."""
