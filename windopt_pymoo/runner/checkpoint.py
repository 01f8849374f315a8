"""Reads and writes the checkpoints in a run's folder, which keeps the newest one and the one before it."""

import threading
import time
from contextlib import suppress
from pathlib import Path

from windopt_pymoo.algorithms.state import State
from windopt_pymoo.errors import InputError, note
from windopt_pymoo.io.archive import read_archive, write_archive
from windopt_pymoo.runner.identity import Fingerprint, differences

FORMAT_VERSION = 1
NAMES = ("checkpoint.zip", "checkpoint.previous.zip")
INTERVAL = 3.0
"""Seconds between checkpoints. With a generation or a slice of up to 2 s on top, at most 5 s are at risk."""


def newest_good(folder: Path) -> State | None:
    """Return the newest checkpoint that can be read, or None. A note reports any that is damaged."""
    damage, found = [], None
    for path in (folder / name for name in NAMES if (folder / name).exists()):
        try:
            found = _read(path)
            break
        except InputError as error:
            damage.append(str(error))
    if found and found["format_version"] > FORMAT_VERSION:
        raise InputError(f"the checkpoint in {folder} has format {found['format_version']}: upgrade this package")
    if damage:
        outcome = (
            f"Going on from that of {found['seconds']:.0f} s into the run, and the work since then is done again"
            if found
            else "No good checkpoint is left: its work is lost"
        )
        note(f"{'; '.join(damage)}. {outcome}")
    return found


def _read(path: Path) -> State:
    """Return the checkpoint in a file. Raise `InputError` if it is damaged, or holds something else."""
    found = read_archive(path)
    if not isinstance(found, dict) or not {"format_version", "identity", "run"} <= found.keys():
        raise InputError(f"{path} is not a checkpoint")
    return found


class Checkpoints:
    """Writes the checkpoints of one run.

    `head` holds the run's fingerprint, limits and `AlgorithmConfig`. `saved` is the checkpoint that the run resumes
    from, if any. Setting `stop` asks the run to write a last checkpoint and end.
    """

    def __init__(self, folder: Path, head: State, saved: State | None, stop: threading.Event):
        self.saved, self.stop = saved, stop
        self.has_new_limits = saved is not None and saved["limits"] != head["limits"]
        self.last_good: float | None = saved["seconds"] if saved else None
        self._folder = folder
        self._head = {"format_version": FORMAT_VERSION} | head
        self._next = time.monotonic() + (INTERVAL if saved else 0)
        self._has_failed = False
        self._keeps_older = False
        if saved:
            self._refuse(differences(_data_of(saved["identity"]), _data_of(head["identity"])))
            with suppress(InputError):  # a damaged checkpoint must not take the place of the good one before it
                self._keeps_older = bool(_read(folder / NAMES[0]))

    def refuse_values(self, changed: list[str]) -> None:
        """Raise `InputError` if any objectives or constraints, named in `changed`, have other values than before."""
        self._refuse([f"{name} now has other values for the stored layouts" for name in changed])

    def _refuse(self, changes: list[str]) -> None:
        if changes:
            raise InputError(
                f"the run in {self._folder} cannot be resumed: {'; '.join(changes[:5])}. "
                "Undo that, or choose another folder"
            )

    @property
    def is_due(self) -> bool:
        """Whether it is time for the next checkpoint."""
        return time.monotonic() >= self._next

    def write(self, run: State, seconds: float) -> None:
        """Write a checkpoint atomically. If that fails, the search continues and the existing checkpoints stay."""
        newest, older, draft = (self._folder / name for name in (*NAMES, ".checkpoint.part"))
        try:
            write_archive(draft, self._head | {"seconds": seconds, "run": run})
            if self._keeps_older and newest.exists():
                newest.replace(older)
            elif not self.saved:  # the older checkpoint belongs to another run
                older.unlink(missing_ok=True)
            draft.replace(newest)
            self.last_good, self._keeps_older, self._has_failed = seconds, True, False
        except OSError as error:
            with suppress(OSError):
                draft.unlink(missing_ok=True)
            if not self._has_failed:
                note(f"a checkpoint cannot be written ({error.strerror}). The search goes on; {self.at_risk}")
            self._has_failed = True
        self._next = time.monotonic() + INTERVAL

    @property
    def at_risk(self) -> str:
        """A clause for messages that says how much work a crash would lose."""
        if self.last_good is None:
            return "there is no checkpoint to resume from"
        return f"only the work since the last good checkpoint, {self.last_good:.0f} s into the run, can be lost"


def _data_of(identity: Fingerprint) -> Fingerprint:
    """Return a fingerprint without the user's metrics, which may keep counters. `behaviour` checks their values."""
    return {key: value for key, value in identity.items() if not key.startswith("problem.metrics.")}
