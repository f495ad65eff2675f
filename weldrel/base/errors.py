"""The one exception that users are meant to see, the ways to word it, and the exit codes."""

import errno
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from difflib import get_close_matches

# Exit codes.
DAMAGE_FOUND = 1
BAD_INPUT = 2
NOT_ALL_PASS = 3
INTERRUPTED = 130


class InputError(ValueError):
    """Input that cannot carry a result. The message names the cause and the cure."""


def suggestion(wrong: str, known: Iterable[str]) -> str:
    """Return a sentence that offers the closest known name, with a space before it, or "" if none is close."""
    by_folded = {name.casefold(): name for name in known}
    close = get_close_matches(wrong.casefold()[:200], by_folded, n=1)
    return f' Did you mean "{by_folded[close[0]]}"?' if close else ""


@contextmanager
def about(subject: str) -> Iterator[None]:
    """Put the file or key that it is about before each line of an InputError raised in the block."""
    try:
        yield
    except InputError as error:
        raise InputError("\n".join(f"{subject}: {line}" for line in str(error).split("\n"))) from error


class Problems:
    """Gathers errors, so that the user hears of all of them at once."""

    def __init__(self) -> None:
        self._messages: list[str] = []

    def add(self, message: str) -> None:
        self._messages.append(message)

    @contextmanager
    def about(self, subject: str = "") -> Iterator[None]:
        """Keep an InputError raised in the block, about this subject if one is given, and carry on."""
        try:
            with about(subject) if subject else nullcontext():
                yield
        except InputError as error:
            self.add(str(error))

    def raise_any(self) -> None:
        """Raise one InputError with all the distinct messages, if there are any."""
        if self._messages:
            raise InputError("\n".join(dict.fromkeys(self._messages)))


def system_message(error: OSError) -> str:
    """Word an error of the operating system for the user, with its cure."""
    place = f"{error.filename}: " if error.filename else ""
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return f"{place}{error.strerror}. The disk is full: free some space and run again. The archive is intact."
    return f"{place}{error.strerror or error}. Check that it exists, is yours to use and is not open elsewhere."
