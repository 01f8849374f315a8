"""The folder of a run: who may write to it, and what counts as its results."""

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from windopt_pymoo.errors import InputError
from windopt_pymoo.studies.checkpoint import NAMES

RESULTS = (
    *("result.json", "layout.csv", "history.csv", "layout.png", "cash_flows.csv"),
    *("pareto.csv", "pareto.png", "pareto/layout_*.csv"),
)


def held(folder: Path, patterns: tuple[str, ...] = RESULTS) -> list[Path]:
    """The files of a run that a folder has."""
    return [path for pattern in patterns for path in folder.glob(pattern)]


def check_folder(out: Path, may_replace: bool) -> None:
    """Raise if results could not be stored there."""
    nearest = next(path for path in (out, *out.absolute().parents) if path.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(f"results cannot go to {out}: {nearest} is not a folder that can be written to")
    if (present := held(out, (*RESULTS, *NAMES))) and not may_replace:
        resume = ", go on with its run (--resume)" * bool(held(out, NAMES))
        raise InputError(
            f"{out} already holds {present[0].name}. Choose another folder{resume}, or overwrite it (--overwrite)"
        )


@contextmanager
def claimed(out: Path, may_replace: bool) -> Iterator[None]:
    """Keep other runs out of a folder. The system drops the lock if the process dies."""
    from filelock import FileLock, Timeout

    check_folder(out, may_replace=True)
    lock = FileLock(out / ".lock", timeout=0)
    try:
        out.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise InputError(f"another run is using {out}. Wait for it, or choose another folder") from None
    except OSError as error:
        raise InputError(f"results cannot go to {out}: {error.strerror}") from None
    try:
        check_folder(out, may_replace)
        yield
    finally:
        lock.release()


@contextmanager
def sigterm_as_ctrl_c() -> Iterator[None]:
    """So that a run that is told to end saves what it has, unless the program has its own handler."""

    def interrupt(*_: Any) -> None:
        raise KeyboardInterrupt

    is_free = (
        threading.current_thread() is threading.main_thread() and signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
    )
    if is_free:
        signal.signal(signal.SIGTERM, interrupt)
    try:
        yield
    finally:
        if is_free:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)
