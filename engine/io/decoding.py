"""Bytes to text, whichever way the file was saved."""

from __future__ import annotations

import codecs
import re
import unicodedata
from dataclasses import dataclass

from engine.core.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN = ("cp1252", "cp850", "mac_roman")
_LATIN = ("cp1252", "cp1250", "cp1254")
_OTHERS = ("cp1251", "cp1253", "cp932", "gb18030", "cp949", "big5")
_USUAL_LETTERS = "àáâãäåæçèéêëíîïñòóôõöøùúûüßœ"
_USUAL_SIGNS = "°µ²³±·×–—‘’“”€‰º\xa0"
_EVIDENCE = 1 << 16


@dataclass(frozen=True)
class Encoding:
    name: str
    guessed: bool = False
    """A legacy code page, which nothing in the file declares."""

    def warnings(self, text: str) -> tuple[str, ...]:
        """What to tell the user about `text` that was read with it. A guess at µ or ° needs no warning."""
        if not self.guessed:
            return ()
        doubtful = re.search(rf"\w{{0,20}}[^\0-\x7f{_USUAL_SIGNS}]\w{{0,20}}", text)
        if not doubtful:
            return ()
        return (
            f"The file does not say how its text is encoded, and was read as {self.name}. "
            f"If '{doubtful[0]}' is misspelt, save the file as UTF-8 or choose its encoding.",
        )


@dataclass(frozen=True)
class DecodedText:
    text: str
    """Without a byte-order mark, and with every line ending in a plain newline."""
    encoding: str
    warnings: tuple[str, ...]


def decode_text(data: bytes, *, encoding: str | None = None) -> DecodedText:
    """Decode a whole file: UTF-8, UTF-16 and UTF-32 with or without a mark, or a legacy code page."""
    found = detect_encoding(data, encoding)
    try:
        text = data.decode(found.name)
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"the text is not valid {found.name}", place=f"line {line}", remedy="Save the file as UTF-8"
        ) from None
    text = plain_lines(text).rstrip("\0\x1a")
    if looks_binary(text):
        raise InputError("this is not a text file")
    return DecodedText(text, found.name, found.warnings(text))


def utf8_with_stray_bytes(data: bytes) -> str | None:
    """UTF-8 into which an editor has put a few Windows letters; None if there is little UTF-8 in it."""
    text = data.decode("utf-8", "surrogateescape")
    stray = re.compile("[\udc80-\udcff]")
    if 2 * len(stray.findall(text)) > len(re.findall(r"[^\0-\x7f]", text)):
        return None
    return stray.sub(lambda byte: bytes([ord(byte[0]) & 0xFF]).decode("cp1252", "replace"), text)


def decode_label(data: bytes) -> str:
    """A name or unit inside a binary file."""
    data = data.partition(b"\0")[0]
    try:
        return data.decode("utf-8").strip()
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace").strip()


def plain_lines(text: str) -> str:
    text = text.lstrip("\ufeff")
    return re.sub(r"\r\r?\n|\r", "\n", text) if "\r" in text else text


def looks_binary(text: str) -> bool:
    sample = text[:4096].rstrip("\0\x1a")
    return len(re.findall(r"[\0-\x08\x0e-\x19\x1c-\x1e]", sample)) > len(sample) // 50


def detect_encoding(data: bytes, given: str | None = None) -> Encoding:
    """`data` may be the head of a file, cut anywhere."""
    if given:
        try:
            name = codecs.lookup(given).name
            b"1234".decode(name, "replace")
        except (LookupError, ValueError):
            raise InputError(
                f"the encoding '{given}' is unknown", remedy="Use a name such as utf-8, utf-16 or cp1252"
            ) from None
        if name in ("utf-16", "utf-32") and not data.startswith(tuple(mark for mark, _ in _MARKS)):
            name += "-be" if data[:1] == b"\0" else "-le"
        return Encoding(name)
    for mark, name in _MARKS:
        if data.startswith(mark):
            return Encoding(name)
    if wide := _unmarked_wide(data[:4096]):
        return Encoding(wide)
    if data.isascii() or _decoded(data, "utf-8") is not None:
        return Encoding("utf-8")
    return Encoding(_code_page(data), guessed=True)


def _unmarked_wide(head: bytes) -> str | None:
    """Digits and separators leave a pattern of zero bytes in UTF-16 and UTF-32."""
    quarter = len(head) // 4
    zeros = tuple(head[place : 4 * quarter : 4].count(0) > 0.6 * quarter for place in range(4))
    return {
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
    }.get(zeros)  # type: ignore[arg-type]


def _decoded(data: bytes, name: str) -> str | None:
    try:
        # Only a long head can have been cut inside a character.
        return codecs.getincrementaldecoder(name)().decode(data, final=len(data) < _EVIDENCE // 2)
    except UnicodeError:
        return None


def _code_page(data: bytes) -> str:
    """Statistics cannot judge the few accents in a file of numbers, so Western pages are tried first."""
    evidence = b"\n".join([line for line in data.splitlines() if not line.isascii()][:200])[:_EVIDENCE]
    for name in _WESTERN:
        text = _decoded(evidence, name)
        if text is not None and _reads_as_western(text):
            return name
    from charset_normalizer import from_bytes

    # No language in Latin letters has whole words of accented ones.
    latin = not re.search(rb"(?<![A-Za-z\x80-\xff])[\x80-\xff]{4,}(?![A-Za-z\x80-\xff])", evidence)
    pages = [*_LATIN, *_OTHERS] if latin else list(_OTHERS)
    best = from_bytes(evidence, cp_isolation=pages).best()
    for name in (*([best.encoding] if best else []), "cp1252"):
        if _decoded(data, name) is not None:
            return name
    return "latin-1"


def _reads_as_western(text: str) -> bool:
    for run in re.finditer(r"[^\0-\x7f]+", text):
        letters = [sign for sign in run[0] if sign not in _USUAL_SIGNS]
        if len(letters) > 2 or any(letter.lower() not in _USUAL_LETTERS for letter in letters):
            return False
        before, after = text[max(run.start() - 1, 0) : run.start()], text[run.end() : run.end() + 1]
        # A capital or a sign in the middle of a word is a letter of some other code page.
        if before.islower() and (run[0][0].isupper() or (after.islower() and run[0][0] in "‰“”€³±º")):
            return False
        if letters and len(run[0]) > 1 and not any(unicodedata.category(c)[0] == "L" for c in before + after):
            return False
    return True
