"""The one error type for users' mistakes. Any other exception is a fault of the program."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from os import PathLike, fspath
from pathlib import Path


class InputError(Exception):
    """Input that cannot be used: which file, where in it, why, and what to do about it."""

    def __init__(
        self,
        cause: str,
        *,
        file: str | PathLike[str] | None = None,
        place: str | None = None,
        remedy: str | None = None,
    ) -> None:
        super().__init__(cause)
        self.cause = cause
        self.file = None if file is None else fspath(file)
        self.place = place
        self.remedy = remedy

    def __str__(self) -> str:
        where = ", ".join(part for part in (self.file, self.place) if part)
        text = " ".join(_sentence(part) for part in (self.cause, self.remedy) if part)
        return f"{where}: {text}" if where else text[:1].upper() + text[1:]


def _sentence(text: str) -> str:
    return text if text.endswith((".", "?", "!")) else text + "."


def suggestion(word: str, known: Iterable[str]) -> str:
    """A remedy that offers the nearest known word, or lists the first few."""
    choices = list(known)
    by_folded = {choice.casefold(): choice for choice in choices}
    nearest = difflib.get_close_matches(word.casefold(), by_folded, n=1)
    if nearest:
        return f"Did you mean '{by_folded[nearest[0]]}'?"
    return f"Choose from {listing(choices, limit=20)}"


def listing(items: Iterable[object], *, limit: int = 10) -> str:
    """'a, b and c', cut short so that a message about 4,000 channels stays readable."""
    words = [str(item) for item in items]
    if len(words) > limit:
        words = [*words[:limit], f"{len(words) - limit} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def counted(number: int, noun: str) -> str:
    """'1 gap', '3 gaps'."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


@contextmanager
def file_errors(path: str | PathLike[str], *, writing: bool = False) -> Iterator[None]:
    """Turn the operating system's refusals into input errors, and name the file in those that lack one."""
    try:
        yield
    except InputError as error:
        error.file = error.file or fspath(path)
        raise
    except OSError as error:
        if Path(path).is_dir():
            cause, remedy = "this is a folder, not a file", "Name a file inside it"
        elif isinstance(error, FileNotFoundError):
            cause = "its folder does not exist" if writing else "the file does not exist"
            remedy = "Check the name and the folder"
        else:
            cause = f"the file cannot be {'written' if writing else 'read'} ({error.strerror or error})"
            remedy = "Check its permissions and its disk, and that no other program has it locked"
        raise InputError(cause, file=path, remedy=remedy) from error
