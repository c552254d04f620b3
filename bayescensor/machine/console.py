"""Text for whatever console there is: one with few characters, another platform's shell, or a stream that fails."""

import os
import shlex
import subprocess
import sys
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, TextIO

_STAND_INS = {
    "─": "-",
    "–": "-",
    "−": "-",
    "∞": "inf",
    "≥": ">=",
    "≤": "<=",
    "×": "x",
    "÷": "/",
    "±": "+-",
    "√": "sqrt",
}


def displayable(text: str, stream: TextIO | None = None) -> str:
    """The text, with a stand-in for each character that the stream, by default standard output, cannot encode."""
    encoding = getattr(stream or sys.stdout, "encoding", None) or "utf-8"
    if _encodes(text, encoding):
        return text
    return "".join(character if _encodes(character, encoding) else _stand_in(character) for character in text)


def _encodes(text: str, encoding: str) -> bool:
    try:
        text.encode(encoding)
    except UnicodeEncodeError:
        return False
    return True


def _stand_in(character: str) -> str:
    """A look-alike, or a Greek letter's name. Failing those the code point, so that two labels stay distinct."""
    match unicodedata.name(character, "").split():
        case ["GREEK", size, "LETTER", name]:
            name = name.replace("LAMDA", "LAMBDA")  # Unicode's own spelling
            return name.title() if size == "CAPITAL" else name.lower()
    return _STAND_INS.get(character) or character.encode("unicode_escape").decode()


def shell_line(words: Iterable[str]) -> str:
    """Words as they are typed in this platform's shell. Windows does not take single quotes."""
    return subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)


class SafeStream:
    """A standard stream that never raises, so that a command still writes its files. `failure` holds the error."""

    def __init__(self, stream: TextIO | None) -> None:
        self._stream = stream
        self.failure: OSError | None = None

    def write(self, text: str) -> int:
        if not isinstance(text, str):  # Click tells a text stream from a binary one by this
            raise TypeError("Only text can be written.")
        if self._stream is None:
            self.failure = OSError(None, "It is closed") if text else self.failure
        else:
            self._attempt("write", displayable(text, self._stream))
        return len(text)

    def flush(self) -> None:
        self._attempt("flush")

    def isatty(self) -> bool:
        return self._stream is not None and self._stream.isatty()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def _attempt(self, action: str, *arguments: str) -> None:
        if self._stream is None or self.failure is not None:
            return
        try:
            getattr(self._stream, action)(*arguments)
        except OSError as error:
            self.failure = error
            # Python flushes the stream again as it exits, and would complain. Let what is left go nowhere.
            with suppress(OSError), open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), self._stream.fileno())
