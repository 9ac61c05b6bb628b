"""Reading text as people save it, and writing files whole or not at all."""

import codecs
import os
import re
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ...solver import InputError

LINE_END = re.compile("\r\n|\r|\n")
# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_bytes(path: Path, *, most_bytes: int) -> bytes:
    try:
        if path.stat().st_size > most_bytes:
            raise InputError(f"{path.name} is larger than the limit of {most_bytes:,} bytes")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}") from error


def read_text(path: str | Path, *, most_bytes: int, errors: str = "strict") -> str:
    """The text of a UTF-8, UTF-16 or UTF-32 file, with every line ending as a line feed.

    `errors` is as in `bytes.decode`: "replace" suits a format whose meaning is all in ASCII.
    """
    return LINE_END.sub("\n", read_as_saved(path, most_bytes=most_bytes, errors=errors))


def read_as_saved(path: str | Path, *, most_bytes: int, errors: str) -> str:
    """`read_text`, but with the line endings as they are."""
    path = Path(path)
    data = read_bytes(path, most_bytes=most_bytes)
    try:
        return data.decode(_encoding(data), errors)
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise InputError(f"{path.name}, line {line}: not Unicode text; save it as UTF-8") from error


def _encoding(data: bytes) -> str:
    for mark, encoding in MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte of its first character.
    return {0: "utf-16-be", 1: "utf-16-le"}.get(data[:2].find(0), "utf-8")


@contextmanager
def replacing(path: str | Path) -> Iterator[Path]:
    """Give a temporary path to write to, which takes the place of `path` if all goes well."""
    target = Path(os.path.realpath(path))
    draft = target.parent / f".{secrets.token_hex(6)}{target.suffix}"
    try:
        yield draft
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}") from error
    finally:
        with suppress(OSError):
            draft.unlink()


def write_text(path: str | Path, text: str, *, encoding: str = "utf-8") -> None:
    """Write `text` with its line endings as they are."""
    with replacing(path) as draft, draft.open("wb") as file:
        file.write(text.encode(encoding))
        file.flush()
        os.fsync(file.fileno())
