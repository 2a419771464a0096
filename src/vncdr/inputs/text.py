"""The one place where users' files are read and decoded."""

import codecs
import re
import stat
from pathlib import Path

from vncdr.errors import InputError
from vncdr.limits import MAX_FILE_BYTES, require_at_most

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKED_ENCODINGS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_PLAIN_CHARACTERS = {
    **dict.fromkeys("\r\x85\u2028\u2029", "\n"),
    **dict.fromkeys("\xa0\u2002\u2003\u2007\u2009\u202f\u3000\f\v", " "),
    **dict.fromkeys("\ufeff\u200b\u200e\u200f\u2060", ""),
    "\u2212": "-",
}
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x1f]")
NUMBER_IN_NAME = re.compile(r"([0-9]+(?:\.[0-9]+)?)")
_CURLY_QUOTES = str.maketrans("“”„‘’", '"""\'\'')


def read_text(path: Path) -> str:
    """The file's text, with plain line ends, spaces and minus signs, however it was saved."""
    return decode(read_bytes(path), str(path))


def read_bytes(path: Path) -> bytes:
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError(f"{path}: is a folder. Give the path of a file.")
        require_file_size(status.st_size, str(path))
        with path.open("rb") as file:
            # A pipe has no size until it is read.
            content = file.read(status.st_size or MAX_FILE_BYTES + 1)
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the name and the folder.") from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(
            f"{path}: cannot be read ({cause}). Check the path and its permissions."
        ) from None
    require_file_size(len(content), str(path))
    return content


def require_file_size(size: int, where: str) -> None:
    require_at_most(size, MAX_FILE_BYTES, "bytes", where, "Check that this is the right file.")


def decode(content: bytes, where: str) -> str:
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(
            f"{where}: is a workbook or an archive, not text. Save it as CSV or plain text."
        )
    encoding = _encoding(content)
    try:
        text = plain(content.decode(encoding)).rstrip("\x1a")  # DOS tools end files with Ctrl-Z
    except UnicodeDecodeError as error:
        raise InputError(
            f"{where}: is binary, cut short or in an unknown encoding (byte {error.start:,} is "
            f"not {encoding}). Save it as UTF-8 text."
        ) from None
    if control := _CONTROL_CHARACTER.search(text):
        raise InputError(
            f"{at_line(where, line_of(text, control.start()))}: holds binary data, not text. "
            "Check that this is the right file, and save it as UTF-8 text."
        )
    if not text.strip():
        raise InputError(f"{where}: is empty. Check that it was saved.")
    return text


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKED_ENCODINGS:
        if content.startswith(mark):
            return encoding
    # In unmarked UTF-16, every other byte of Latin text is zero.
    start = content[:4096]
    if start[1::2].count(0) > len(start) / 4:
        return "utf-16-le"
    if start[::2].count(0) > len(start) / 4:
        return "utf-16-be"
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        return "windows-1252"
    return "utf-8"


def plain(text: str) -> str:
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n")
    for character, replacement in _PLAIN_CHARACTERS.items():
        text = text.replace(character, replacement)
    return text


def straight_quotes(text: str) -> str:
    return text.translate(_CURLY_QUOTES)


def natural_order(name: str) -> tuple[list[str | float], str]:
    """A sort key under which step2 comes before step10, and t0.25 before t0.5."""
    parts = NUMBER_IN_NAME.split(name.lower())
    return [float(part) if number % 2 else part for number, part in enumerate(parts)], name


def line_of(text: str, offset: int) -> int:
    return text.count("\n", 0, offset) + 1


def blanked(text: str) -> str:
    """Only the line ends, so that messages keep the file's line numbers."""
    return "\n" * text.count("\n") or " "


def at_line(where: str, line: int) -> str:
    return f"{where}, line {line}"


def quoted(value: object) -> str:
    """A user's value, short enough for a message."""
    text = " ".join(str(value)[:200].split())
    return f"'{text}'" if len(text) <= 60 else f"'{text[:57]}...'"
