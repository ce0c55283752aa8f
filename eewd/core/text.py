"""Text files as users save them."""

import codecs
import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from eewd.core.errors import InputError

# Stands for a byte of a legacy code page. Which page it is cannot be known, so the byte is harmless in a comment
# or a description, and whoever uses a value that holds one must refuse it with NOT_UTF8.
UNREADABLE = "\ufffd"
NOT_UTF8 = "holds characters of a legacy code page; save the file as UTF-8"

_CHUNK_CHARACTERS = 1 << 18
_SNIFF_BYTES = 512
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it begins with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ARCHIVES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")
_SIGNS_OF_UNITS = b"\xa0\xb0\xb2\xb5"  # no-break space, degree, square and micro, as the Windows pages have them


def read_text(path: Path) -> str:
    """The file's text, with every line ending in a bare line feed."""
    return "".join(read_chunks(path))


def read_chunks(path: Path) -> Iterator[str]:
    """The same text in pieces, for files too large to hold."""
    with reading(path), path.open("rb") as file:
        yield from decode_chunks(file, path)


def decode_chunks(file: BinaryIO, path: Path) -> Iterator[str]:
    head = file.read(_SNIFF_BYTES)
    if head.startswith(_ARCHIVES):
        raise InputError(f"{path} is a workbook or an archive: unpack it, or save it as text (CSV UTF-8).")
    file.seek(0)
    with io.TextIOWrapper(file, encoding=_encoding(head), errors="eewd-legacy") as text:
        while chunk := text.read(_CHUNK_CHARACTERS):
            if "\0" in chunk:
                raise InputError(f"{path} is not a text file: check the path, or save it as UTF-8.")
            yield chunk.replace("\ufeff", "").replace("\x1a", "")  # byte-order marks, and DOS's end of file


@contextmanager
def reading(path: Path) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        raise InputError(f"{path} does not exist: check the path.") from None
    except IsADirectoryError:
        raise InputError(f"{path} is a folder: give the path of a file.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}): check the path and its permissions.") from None


def _encoding(head: bytes) -> str:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of each ASCII character.
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def _legacy_character(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    if error.encoding != "utf-8":
        return UNREADABLE, error.end
    byte = error.object[error.start]
    return chr(byte) if byte in _SIGNS_OF_UNITS else UNREADABLE, error.start + 1


codecs.register_error("eewd-legacy", _legacy_character)
