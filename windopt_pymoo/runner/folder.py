"""The output folder of a run: its lock, and the names of the files that count as results."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from windopt_pymoo.errors import InputError
from windopt_pymoo.io.export import FILES
from windopt_pymoo.runner.checkpoint import NAMES

EXPORTS = tuple(f"export/{name}" for name in FILES)
RESULTS = (
    *("result.json", "layout.csv", "history.csv", "layout.png", "cash_flows.csv"),
    *("pareto.csv", "pareto.png", "pareto/layout_*.csv", "report.html", *EXPORTS),
)
ROTOR = (
    *("design.json", "blade.csv", "stations.csv", "blade.stl", "sections/section_*.txt"),
    *("rotor.png", "turbine.csv", "turbine.yaml", "pareto.csv"),
)
_FILES = {"a search": (*RESULTS, *NAMES), "a rotor's design": (*ROTOR, "polars/*.csv")}
_OWNERS = {
    "a rotor's design": ("design.json",),
    "a search": ("result.json", *NAMES),
    "a comparison": ("runs.csv", "runs/*/result.json"),
}


def held(folder: Path, patterns: tuple[str, ...] = RESULTS) -> list[Path]:
    """Return the files in `folder` that match the patterns, which by default are those of a search's results."""
    return [path for pattern in patterns for path in folder.glob(pattern)]


def remove(folder: Path, patterns: tuple[str, ...], keep: Iterable[Path] = ()) -> None:
    """Delete the files in `folder` that match the patterns, except those in `keep`."""
    for path in set(held(folder, patterns)).difference(keep):
        path.unlink()


def _check_free(out: Path, may_replace: bool, user: str) -> None:
    """Raise `InputError` if `out` holds another kind of results than `user` writes, or any that must stay."""
    for owner, patterns in _OWNERS.items():
        if owner != user and held(out, patterns):
            raise InputError(f"{out} holds the results of {owner}. Choose another folder")
    if (present := held(out, _FILES.get(user, ("report.html", *EXPORTS)))) and not may_replace:
        resume = ", go on with its run (--resume)" if held(out, NAMES) else ""
        first = present[0].relative_to(out)
        raise InputError(f"{out} already holds {first}. Choose another folder{resume}, or overwrite it (--overwrite)")


@contextmanager
def claimed(out: Path, may_replace: bool, user: str = "a search") -> Iterator[None]:
    """Lock a folder against other runs, and check that it may be written to. The lock ends if the process dies."""
    from filelock import FileLock, Timeout

    nearest = next(path for path in (out, *out.absolute().parents) if path.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(f"results cannot go to {out}: {nearest} is not a folder that can be written to")
    lock = FileLock(out / ".lock", timeout=0)
    try:
        out.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise InputError(f"another run is using {out}. Wait for it, or choose another folder") from None
    except OSError as error:
        raise InputError(f"results cannot go to {out}: {error.strerror}") from None
    try:
        _check_free(out, may_replace, user)
        yield
    finally:
        lock.release()
