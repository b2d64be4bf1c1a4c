"""From a file to its bytes, and from bytes to text."""

import codecs
import re
from pathlib import Path

from spm._common import guard
from spm._common.errors import InputError
from spm._readers import limits
from spm._readers.choice import option

_MARKS = (
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"),
    *("cp932", "cp949", "gb18030", "big5", "cp874"),
]
_STRAY = re.compile("[\udc80-\udcff]")
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")


def content_of(path: Path, most_bytes: int = limits.STOCK.bytes) -> bytes:
    guard.reading(path)
    try:
        with path.open("rb") as file:
            size = path.stat().st_size
            content = b"" if size > most_bytes else file.read((size or most_bytes) + 1)
    except OSError as error:
        raise InputError(f"The file cannot be read ({error.strerror}). Check the path.") from None
    except ValueError:
        raise InputError("The file cannot be read (no file can have that name).") from None
    if max(size, len(content)) > most_bytes:
        raise InputError(
            f"The file is over the limit of {most_bytes // limits.MEGABYTE} MB. Check that it is"
            " the right one."
        )
    return content


def marked(content: bytes) -> str | None:
    """The encoding that a byte-order mark declares, or that UTF-16's zero bytes betray."""
    for mark, name in _MARKS:
        if content.startswith(mark):
            return name
    even, odd = (content[first:2000:2] for first in (0, 1))
    for high, low, name in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > 0.7 * len(high) and low.count(0) < 0.05 * len(low):
            return name
    return None


def _code_page(content: bytes) -> str:
    """A few accents are too little for statistics, and nearly always Western European."""
    sample = b"\n".join([line for line in content.splitlines() if not line.isascii()][:200])
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", sample):
        return "cp1252"
    import charset_normalizer

    found = charset_normalizer.from_bytes(sample[:20_000], cp_isolation=_CODE_PAGES).best()
    return found.encoding if found else "latin-1"


def _mostly_utf8(content: bytes) -> str | None:
    """The text of a UTF-8 file into which a few characters of another encoding were pasted."""
    text = content.decode(errors="surrogateescape")
    strays = len(_STRAY.findall(text))
    if strays > 3 or 2 * strays > sum(not sign.isascii() for sign in text[:100_000]):
        return None
    return _STRAY.sub(lambda found: chr(ord(found[0]) - 0xDC00), text)


def _decoded(content: bytes, encoding: str, cure: str) -> str:
    try:
        text = content.decode(encoding).lstrip("\ufeff").rstrip("\x1a")
    except UnicodeError as error:
        line = content[: getattr(error, "start", 0)].count(b"\n") + 1
        raise InputError(f"Line {line} is not {encoding.upper()} text. {cure}") from None
    except LookupError:
        raise InputError(f"Unknown encoding {encoding!r}. Give one such as cp1252.") from None
    if not text.strip():
        raise InputError("The file is empty. Check that it is the right one, and was saved whole.")
    return text


def decode(content: bytes, encoding: str | None = None) -> tuple[str, list[str]]:
    """A table's text, and a remark if its encoding had to be guessed."""
    cure = f"Save the file in UTF-8, or name its encoding with {option('encoding')}."
    if known := marked(content) or encoding:
        return _decoded(content, known, cure), []
    if _CONTROL.search(content):
        raise InputError(
            "This is not a text file, a workbook or an R file, or it is damaged. Save the table"
            " again, as CSV."
        )
    try:
        content.decode()
    except UnicodeDecodeError:
        if (mended := _mostly_utf8(content)) is not None:
            return mended, ["Some bytes are not UTF-8, and are read as Latin-1."]
        guess = _code_page(content)
        return _decoded(content, guess, cure), [
            f"The text is not UTF-8, and is read as {guess}. No number depends on that; if a name"
            f" looks wrong, give {option('encoding')}."
        ]
    return _decoded(content, "utf-8", cure), []


def unicode(content: bytes) -> str:
    """JSON or TOML, whose encoding is never guessed."""
    return _decoded(content, marked(content) or "utf-8", "Save the file in UTF-8.")


def read(path: Path, most_bytes: int = limits.STOCK.bytes) -> str:
    return unicode(content_of(path, most_bytes))
