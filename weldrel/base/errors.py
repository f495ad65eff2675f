"""The one exception that users are meant to see."""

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
    """A sentence that offers the closest known name, or nothing."""
    by_folded = {name.casefold(): name for name in known}
    close = get_close_matches(wrong.casefold()[:200], by_folded, n=1)
    return f' Did you mean "{by_folded[close[0]]}"?' if close else ""


@contextmanager
def about(subject: str) -> Iterator[None]:
    """Say which file or key an error from further down is about."""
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
        try:
            with about(subject) if subject else nullcontext():
                yield
        except InputError as error:
            self.add(str(error))

    def raise_any(self) -> None:
        if self._messages:
            raise InputError("\n".join(dict.fromkeys(self._messages)))


def system_message(error: OSError) -> str:
    place = f"{error.filename}: " if error.filename else ""
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return f"{place}{error.strerror}. The disk is full: free some space and run again. The archive is intact."
    return f"{place}{error.strerror or error}. Check that it exists, is yours to use and is not open elsewhere."
