"""The one place where the bytes of a file that people save or type become text."""

import codecs
import re
import unicodedata
from pathlib import Path

from wrfpost.core.errors import WrfpostError, warn

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path) -> bytes:
    """Read a whole file, or say why it cannot be read."""
    try:
        return path.read_bytes()
    except FileNotFoundError:
        raise WrfpostError(f"{path}: no such file. Check the path.") from None
    except IsADirectoryError:
        raise WrfpostError(f"{path}: this is a folder. Name a file.") from None
    except OSError as error:
        raise WrfpostError(f"{path}: cannot be read ({error.strerror}).") from None


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:400]
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > 0.8 * len(high_bytes) > 0 and head.count(0) < 0.6 * len(head):
            return encoding
    return None


def decode(data: bytes, source: object, *, names_matter: bool = False) -> str:
    """Decode UTF-8, UTF-16, UTF-32 or Windows-1252, and end every line with a line feed.

    Windows-1252 is a guess, which can spoil a name but not a number. With `names_matter`
    the guess draws a warning.
    """
    encoding = _marked_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise WrfpostError(f"{source}: is not valid {encoding} text. Save it again as UTF-8.") from None
        text = data.decode("cp1252", errors="replace")
        if names_matter and "\0" not in text:
            warn(f"{source}: was read as Windows-1252. If names look wrong, save it as UTF-8.")
    if "\0" in text:
        raise WrfpostError(f"{source}: is not a text file, or is damaged (it holds zero bytes).")
    text = text.lstrip("\ufeff").removesuffix("\x1a")
    if "\r" in text:
        text = re.sub(r"\r*\n|\r", "\n", text)
    return text if text.isascii() else unicodedata.normalize("NFC", text)


def read_text(path: Path, *, names_matter: bool = False) -> str:
    """Read a text file in any common encoding, with any line ends. See `decode`."""
    return decode(read_bytes(path), path, names_matter=names_matter)
