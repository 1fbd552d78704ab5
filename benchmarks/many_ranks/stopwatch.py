"""Timing parts in core seconds, which other programs on the machine disturb least."""

from contextlib import contextmanager
from time import process_time
from unittest import mock


def timed(action, *arguments):
    """Its result, and its seconds."""
    start = process_time()
    result = action(*arguments)
    return result, process_time() - start


def seconds(action, *arguments):
    return timed(action, *arguments)[1]


@contextmanager
def watching(owner, name):
    """A list that gets the seconds of each call of a function."""
    function, calls = getattr(owner, name), []

    def watched(*arguments):
        result, spent = timed(function, *arguments)
        calls.append(spent)
        return result

    with mock.patch.object(owner, name, watched):
        yield calls
