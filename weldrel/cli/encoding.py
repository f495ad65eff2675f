"""Output in an encoding that lacks some characters, as redirected output has on Windows (CP1252, CP932).

A symbol that the encoding lacks is spelled out: `→` as `->`, `σ` as `sigma`, `10⁻³` as `10^-3`. Any other character,
as in a user's name, is written as its escape, which loses nothing. The user is then told how to get UTF-8.
"""

import codecs
import io
import os
import re
import sys
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager

# For each symbol, the first spelling that the encoding has is taken.
_SPELLINGS = {
    **dict.fromkeys("‐–—−", ("-",)),
    **dict.fromkeys("·⋅", ("*",)),
    **dict.fromkeys("‘’′", ("'",)),
    **dict.fromkeys("“”″", ('"',)),
    "→": ("->",),
    "←": ("<-",),
    "↓": ("v",),
    "⇒": ("=>",),
    "…": ("...",),
    "〜": ("～", "~"),
    "×": ("x",),
    "÷": ("/",),
    "±": ("+/-",),
    "≤": ("≦", "<="),
    "≥": ("≧", ">="),
    "≈": ("~",),
    "≠": ("!=",),
    "‰": ("per mille",),
    "°": ("deg",),
    "℃": ("°C", "degC"),
    "∞": ("inf",),
    "√": ("sqrt",),
    "∫": ("integral",),
    "Σ": ("sum",),
    # The micro sign and the Greek letter look alike, and each code page has one of them.
    "\u00b5": ("\u03bc", "u"),
    "\u03bc": ("\u00b5", "mu"),
    "λ": ("lambda",),
}
# These words stand apart from what follows: `√n` is `sqrt n`, but `σR` is `sigmaR`.
_OPERATORS = "√∫Σ"
_SUPERSCRIPTS = "⁺⁻⁰¹²³⁴⁵⁶⁷⁸⁹"
_FROM_SUPERSCRIPT = str.maketrans(_SUPERSCRIPTS, "+-0123456789")
# An exponent is spelled as a whole, or `10¹⁰` would become `10¹^0`. Three Greek letters in a row are a word.
_PIECE = re.compile(rf"[{_SUPERSCRIPTS}]+|[\u0370-\u03ff]{{3,}}|[^\x00-\x7f]")


def can_encode(text: str, encoding: str) -> bool:
    """Tell whether the text would be read back as it is. CP932 silently swaps some characters for similar ones."""
    return text.encode(encoding, "ignore").decode(encoding) == text


def spelled_out(text: str, encoding: str) -> str:
    """Spell out each symbol that the encoding lacks. Other characters stay."""
    if can_encode(text, encoding):
        return text
    # macOS writes ä and が as two characters each, which no code page has.
    text = unicodedata.normalize("NFC", text)

    def spelling(match: re.Match[str]) -> str:
        piece = match[0]
        following = text[match.end() : match.end() + 1]
        if can_encode(piece, encoding):
            return piece
        gap = " " if following.isalnum() else ""
        if piece[0] in _SUPERSCRIPTS:
            return f"^{piece.translate(_FROM_SUPERSCRIPT)}{gap}"
        if piece in _SPELLINGS:
            plain = next(each for each in _SPELLINGS[piece] if can_encode(each, encoding))
            return plain + gap if piece in _OPERATORS else plain
        name = unicodedata.name(piece, "") if len(piece) == 1 else ""
        if letter := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", name):
            return letter[2].lower() if letter[1] == "SMALL" else letter[2].capitalize()
        return piece

    return _PIECE.sub(spelling, text)


def escaped(text: str, encoding: str) -> str:
    """Escape each character that the encoding lacks. YAML reads such escapes within double quotes."""
    return "".join(
        letter if can_encode(letter, encoding) else letter.encode("ascii", "backslashreplace").decode()
        for letter in text
    )


class _NarrowStream(io.TextIOWrapper):
    """A standard stream that spells out or escapes whatever its encoding lacks."""

    has_escaped = False

    def fitted(self, text: str) -> str:
        """Return the text as this stream will write it, and note whether that needs an escape."""
        text = spelled_out(text, self.encoding)
        if can_encode(text, self.encoding):
            return text
        self.has_escaped = True
        return escaped(text, self.encoding)

    def write(self, text: str) -> int:
        super().write(self.fitted(text))
        return len(text)


def as_written(text: str) -> str:
    """Return the text as standard output will show it, so that its width can be measured."""
    return sys.stdout.fitted(text) if isinstance(sys.stdout, _NarrowStream) else text


def print_csv(text: str) -> None:
    """Print a table that a program will read, in which an escape or another spelling would change a name.

    If the system's code page lacks one of its characters, it is written in UTF-8, with the mark that tells Excel so. An
    encoding that the user has chosen is kept.
    """
    is_chosen = bool(os.environ.get("PYTHONIOENCODING"))
    if isinstance(sys.stdout, _NarrowStream) and not is_chosen and not can_encode(text, sys.stdout.encoding):
        sys.stdout.buffer.write(text.replace("\n", os.linesep).encode("utf-8-sig", "backslashreplace"))
    else:
        print(text, end="")


def output_encoding() -> str:
    return sys.stdout.encoding if isinstance(sys.stdout, _NarrowStream) else "utf-8"


@contextmanager
def readable_streams() -> Iterator[None]:
    """Make standard output and error accept any character from now on.

    When the block ends, a note tells the user if anything had to be escaped.
    """
    narrow: list[_NarrowStream] = []
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if not isinstance(stream, io.TextIOWrapper):
            continue
        # Even UTF-8 lacks the stand-ins that Python makes for the bytes of a badly encoded file name.
        stream.reconfigure(errors="backslashreplace")
        if not codecs.lookup(stream.encoding).name.startswith("utf"):
            wrapper = _NarrowStream(
                stream.buffer, stream.encoding, line_buffering=stream.line_buffering, write_through=True
            )
            narrow.append(wrapper)
            setattr(sys, name, wrapper)
    try:
        yield
    finally:
        if lacking := [wrapper.encoding for wrapper in narrow if wrapper.has_escaped]:
            print(
                f"Note: characters that {lacking[0]} lacks were written as escapes. "
                "To get them as they are, set the environment variable PYTHONIOENCODING to utf-8.",
                file=sys.stderr,
            )
