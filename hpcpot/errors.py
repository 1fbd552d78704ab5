"""The failures that hpcpot explains in one message, without a traceback; and warnings."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager


class HpcpotError(Exception):
    """A failure with a known cause that is not the input's fault."""

    exit_code = 1


class InputError(HpcpotError, ValueError):
    """A file, option or value that the user gave cannot be used."""

    exit_code = 2


class DoubtfulResult(UserWarning):
    """A result may be wrong by more than a user would expect."""


def print_warning(text: str) -> None:
    """Print a warning on standard error."""
    print(f"hpcpot: warning: {text}", file=sys.stderr, flush=True)


@contextmanager
def naming(subject: object) -> Iterator[None]:
    """Begin the message of any InputError in the block with its subject, such as a file."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{subject}: {error}") from None


@contextmanager
def blaming_the_file() -> Iterator[None]:
    """Turn any failure of another package's parser, which may raise anything, into an InputError.

    Keep hpcpot's own code outside, or its faults hide.
    """
    try:
        yield
    except KeyError as error:
        raise InputError(f"unknown element or field {error}") from None
    except Exception as error:
        raise InputError(f"{type(error).__name__}: {error}") from None
