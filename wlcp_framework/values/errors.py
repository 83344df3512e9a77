"""The exceptions that the library raises. Failing to converge is a status, not one of these."""


class InputError(ValueError):
    """An argument has a value or a shape that cannot be used."""


class InputTypeError(TypeError):
    """An argument is of a kind that cannot be used."""


class TooLargeError(InputError):
    """The work would need more memory than this machine has."""


class PluginError(ValueError):
    """A strategy or an observer cannot be loaded, raised, or broke its contract."""


class MissingExtraError(ImportError):
    """A feature needs an optional package that is not installed."""
