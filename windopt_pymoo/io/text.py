"""Files as text."""

import codecs
import os
from pathlib import Path

from windopt_pymoo.errors import InputError, note

PathLike = str | os.PathLike[str]

_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)


def read_text(path: PathLike) -> str:
    """A file in UTF-8, or in the encoding that its byte-order mark names, with plain line ends.

    Messages leave the file's name to the caller.
    """
    try:
        data = Path(path).read_bytes()
    except FileNotFoundError:
        raise InputError("no such file. Check the path; in a study, it is relative to the study file") from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read: {getattr(error, 'strerror', error)}") from None
    encoding = next((name for marks, name in _MARKS if data.startswith(marks)), "utf-8-sig")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
        if "\0" not in text:
            note(f"{path} is not UTF-8: read as Windows-1252")
    if "\0" in text:
        raise InputError("this is not a text file in a known encoding. Save it as UTF-8 text")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 in one step, so that a failure leaves what was there."""
    target = Path(path)
    draft = target.with_name(f".{target.name}.{os.getpid()}.part")
    try:
        draft.write_text(text, encoding="utf-8", newline="\n")
        draft.replace(target)
    except OSError as error:
        draft.unlink(missing_ok=True)
        raise InputError(f"{target}: cannot be written: {error.strerror}") from None
