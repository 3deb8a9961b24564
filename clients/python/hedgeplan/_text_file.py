"""Reading a user's text file, whatever Unicode form it was saved in."""

import codecs
from pathlib import Path

from hedgeplan._errors import InputFileError

MAX_FILE_BYTES = 256 * 2**20

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path) -> str:
    """The file's text with `\\n` line ends. A code page cannot be told, so it is refused."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputFileError(f"{path}: {error.strerror}") from None
    if len(raw) > MAX_FILE_BYTES:
        raise InputFileError(f"{path}: the limit is {MAX_FILE_BYTES // 2**20} MiB")
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8-sig")
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputFileError(f"{path}, line {line}: not Unicode text; save it as UTF-8") from None
    if "\0" in text:
        raise InputFileError(f"{path}: not a text file, or UTF-16 without a mark; save it as UTF-8")
    return text.replace("\r\n", "\n").replace("\r", "\n")
