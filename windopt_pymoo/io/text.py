"""Reads and writes files as bytes and as text. The caller adds the file's name to errors about reading."""

import codecs
import gzip
import io
import os
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from windopt_pymoo.core.limits import FILE_BYTES, Limit
from windopt_pymoo.errors import InputError, note

PathLike = str | os.PathLike[str]

YAML_ENDINGS = (".yaml", ".yml")

_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
    ((codecs.BOM_UTF8,), "utf-8-sig"),
)
_CHUNK = 1 << 22
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError, ValueError)


def ending(path: object) -> str:
    """Return a file's extension in lower case, ignoring any .gz, or "" for an object that is not a path."""
    return Path(str(path).lower().removesuffix(".gz")).suffix if isinstance(path, str | os.PathLike) else ""


def is_frame(source: object) -> bool:
    """Return whether a source is a DataFrame, without importing pandas."""
    return hasattr(source, "itertuples")


def name_of(source: object) -> str:
    """Return the name by which messages refer to a path or an object."""
    return str(source) if isinstance(source, str | os.PathLike) else f"the {type(source).__name__}"


@contextmanager
def as_input_error(message: str, *kinds: type[Exception]) -> Iterator[None]:
    """Turn a library's errors of some `kinds` into an `InputError`, with `message` in front of their own text."""
    try:
        yield
    except InputError:
        raise
    except kinds as error:
        raise InputError(f"{message}: {error}") from None


@contextmanager
def explaining_file_errors() -> Iterator[None]:
    """Turn the operating system's errors about reading a file into `InputError`."""
    try:
        yield
    except FileNotFoundError:
        raise InputError("no such file. Check the path; in a study, it is relative to the study file") from None
    except InputError:
        raise
    except (OSError, ValueError, EOFError, zlib.error) as error:
        raise InputError(f"cannot be read: {getattr(error, 'strerror', None) or error}") from None


def read_bytes(path: PathLike, limit: Limit = FILE_BYTES) -> bytes:
    """Return a file's content, unpacked if it is compressed with gzip."""
    with explaining_file_errors(), open(path, "rb") as file:
        limit.check(os.fstat(file.fileno()).st_size)
        data = b"".join(_chunks(file, limit))
        if data.startswith(b"\x1f\x8b"):
            for _ in _chunks(gzip.GzipFile(fileobj=io.BytesIO(data)), limit):  # measure it before keeping any
                pass
            return gzip.decompress(data)
        return data


def _chunks(file: io.BufferedIOBase, limit: Limit) -> Iterator[bytes]:
    size = 0
    while chunk := file.read(_CHUNK):
        size += len(chunk)
        limit.check(size)
        yield chunk


@contextmanager
def unzipped(data: bytes, limit: Limit = FILE_BYTES) -> Iterator[zipfile.ZipFile]:
    """Open a ZIP archive, and check its unpacked size against `limit`.

    Reading a member stops at the size that it declares, so the declared sizes can be trusted.
    """
    with as_input_error("the archive is damaged", *_ZIP_ERRORS), zipfile.ZipFile(io.BytesIO(data)) as archive:
        limit.check(sum(member.file_size for member in archive.infolist()))
        yield archive


def read_text(path: PathLike, limit: Limit = FILE_BYTES, encoding: str | None = None) -> str:
    """Return the text of a file, with the encoding chosen by `decoded`."""
    return decoded(read_bytes(path, limit), path, encoding)


def decoded(data: bytes, name: object, encoding: str | None = None) -> str:
    """Decode bytes to text with Unix line ends.

    A byte order mark decides the encoding, or else `encoding` does. Without either, the text is read as UTF-16 if it
    looks like that, then as UTF-8, and then as Windows-1252 with a note.
    """
    encoding = next((each for marks, each in _MARKS if data.startswith(marks)), encoding)
    if not encoding:  # Latin text in UTF-16 has a zero in every other byte
        even, odd = (data[start:400:2].count(0) for start in (0, 1))
        if max(even, odd) > 10 * min(even, odd) + 3:
            encoding = "utf-16-le" if odd > even else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"there is no encoding '{encoding}'. Give one such as utf-8 or cp1252") from None
    except ValueError as error:
        if encoding:
            raise InputError(f"this is not {encoding} text throughout: {error}") from None
        text = data.decode("cp1252", errors="replace")
        if "\0" not in text:
            note(f"{name} is not UTF-8: read as Windows-1252")
    if "\0" in text:
        raise InputError("this is not a text file in a known encoding. Save it as UTF-8 text")
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")  # 1A ends DOS files


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a temporary path to write to, which then replaces `path` atomically. A failure keeps the old file."""
    target = Path(path)
    draft = target.with_name(f".{target.stem}.{os.getpid()}.part{target.suffix}")
    try:
        yield draft
        draft.replace(target)
    except OSError as error:
        raise InputError(f"{target}: cannot be written: {error.strerror or error}") from None
    finally:
        if draft.is_file():
            draft.unlink()


def write_text(path: PathLike, text: str) -> None:
    """Write a UTF-8 text file atomically."""
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8", errors="replace", newline="\n")
