"""The failures that hpcpot explains in one message, without a traceback."""


class HpcpotError(Exception):
    """A failure with a known cause that is not the input's fault."""

    exit_code = 1


class InputError(HpcpotError, ValueError):
    """Something the user gave cannot be used."""

    exit_code = 2
