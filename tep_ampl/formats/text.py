"""The one place where a user's file becomes text."""

import codecs
import gzip
import io
import re
import zlib
from os import PathLike
from pathlib import Path

from tep_ampl.errors import InputError
from tep_ampl.network.validation import MAX_FILE_BYTES, MAX_FILE_ITEMS, quoted, warn

Source = str | PathLike[str]

_GZIP = b"\x1f\x8b"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16's, which it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WINDOWS_1252 = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}
# Western text has no long runs of accents, and no use for the rarer signs of its code page.
_NOT_WESTERN = re.compile(
    "[\udc80-\udcff]{4}|[\udc81-\udc84\udc86-\udc90\udc98-\udc9f\udca2\udca4-\udca8\udcac-\udcaf]"
)


def read_bytes(path: Path) -> bytes:
    try:
        if not path.is_file():
            raise InputError(f"{path}: {'not a file' if path.exists() else 'no such file'}")
        if (size := path.stat().st_size) > MAX_FILE_BYTES:
            raise InputError(
                f"{path}: its size, {size / 1e6:,.1f} MB, exceeds the limit of "
                f"{MAX_FILE_BYTES // 10**6} MB"
            )
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: can't be read: {error.strerror or error}") from error
    if content.startswith(_GZIP):
        content = _unpacked(content, path)
    if not content.removeprefix(codecs.BOM_UTF8).strip():
        raise InputError(f"{path}: the file is empty")
    return content


def _unpacked(content: bytes, path: Path) -> bytes:
    try:
        content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(MAX_FILE_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path}: not a readable gzip file ({error})") from error
    if len(content) > MAX_FILE_BYTES:
        limit = MAX_FILE_BYTES // 10**6
        raise InputError(f"{path}: its unpacked size exceeds the limit of {limit} MB")
    return content


def read_text(path: Path) -> str:
    """The file's text, with no byte-order mark and with every line ended by a line feed."""
    text = _decode(read_bytes(path), path).replace("\ufeff", "").rstrip("\x1a\x00")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if text.count("\n") > MAX_FILE_ITEMS:
        raise InputError(f"{path}: the file exceeds the limit of {MAX_FILE_ITEMS:,} lines")
    if "\x00" in text:
        line = text.count("\n", 0, text.index("\x00")) + 1
        raise InputError(
            f"{path}, line {line}: found a NUL character, so this is not a plain text file"
        )
    return text


def read_script(path: Path) -> str:
    """The text of a .dat or .m file, refused before parsing if that would take too long."""
    text = read_text(path)
    marks = sum(map(text.count, ",;:()[]{}"))
    if marks + len(text.split(maxsplit=MAX_FILE_ITEMS)) > MAX_FILE_ITEMS:
        raise InputError(f"{path}: the file exceeds the limit of {MAX_FILE_ITEMS:,} words")
    return text


def _decode(content: bytes, path: Path) -> str:
    if encoding := _wide_encoding(content):
        try:
            return content.decode(encoding)
        except UnicodeDecodeError as error:
            raise InputError(f"{path}: broken {encoding} text at byte {error.start}") from error
    # Byte by byte, since a UTF-8 file that was edited on Windows may hold both.
    text = content.decode("utf-8", "surrogateescape")
    if b"\x00" not in content and (odd := _NOT_WESTERN.search(text)):
        line = text.count("\n", 0, odd.start()) + 1
        sample = text[max(0, odd.start() - 10) : odd.end() + 10].translate(_WINDOWS_1252)
        warn(
            f"{path}, line {line}",
            f"the encoding is not UTF-8, and Windows-1252 gives {quoted(sample)}. "
            "If names look wrong, save the file as UTF-8.",
        )
    return text.translate(_WINDOWS_1252)


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    even, odd = content[:16:2], content[1:16:2]
    if all(even) and odd and not any(odd):
        return "utf-16-le"
    return "utf-16-be" if all(odd) and not any(even) else None


def number_text(number: float) -> str:
    """The shortest text that reads back as exactly this number."""
    return repr(float(number) + 0.0).removesuffix(".0")


def one_line(text: str) -> str:
    """Free text, made safe for a comment or a cell."""
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())
