"""The one error type that reaches users."""


class InputError(Exception):
    """Something the user can mend. The text names the cause and the cure, and is shown without a traceback."""
