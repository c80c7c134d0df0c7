"""The errors and warnings that users are meant to read."""


class PoissonBartError(Exception):
    """A failure with a message for the user; commands print it without a traceback."""


class InputError(PoissonBartError, ValueError):
    """Data, a file or an option that cannot be used."""


class LimitError(InputError):
    """A request past a stated limit; the message says what to change."""


class OutputError(PoissonBartError, OSError):
    """A file that could not be written."""


class PoissonBartWarning(UserWarning):
    """Something that the user should know about a result."""
