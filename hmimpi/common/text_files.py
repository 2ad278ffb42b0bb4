"""Reading a user's text file, in whichever encoding it was saved."""

import codecs
import re
from pathlib import Path

from hmimpi.errors import InputError


def read_limited(path: Path, most_bytes: int, kind: str) -> bytes:
    """The bytes of a file. Raises InputError if it cannot be read, or has more than `most_bytes`.

    `kind` names the sort of file in that message, such as "a table".
    """
    try:
        with path.open("rb") as file:
            data = file.read(most_bytes + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if len(data) > most_bytes:
        limit = f"{most_bytes >> 20} MiB" if most_bytes >> 20 else f"{most_bytes >> 10} KiB"
        raise InputError(f"{path} is larger than {limit}, the limit for {kind}")
    return data


def decode(data: bytes, code_page: str | None = None) -> str:
    """Decode UTF-8, UTF-16 or UTF-32, with uniform line ends, and no byte-order mark or no-break space U+00A0.

    Invalid UTF-8 is read in `code_page`, if there is one. Bytes that still fail are replaced.
    """
    try:
        text = data.decode(_unicode_encoding(data))
    except UnicodeDecodeError:
        encoding = _unicode_encoding(data)
        text = data.decode(code_page if code_page and encoding == "utf-8" else encoding, errors="replace")
    return re.sub(r"\r+\n?", "\n", text).replace("\N{NO-BREAK SPACE}", " ").lstrip("\ufeff").rstrip("\x1a\0")


def _unicode_encoding(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if data[:2].count(0) == 1:  # an ASCII character in UTF-16 without a mark
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8"
