"""The one exception that users are meant to see."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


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
        raise InputError(f"{subject}: {error}") from error
