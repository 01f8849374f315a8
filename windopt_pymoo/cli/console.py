"""What a command prints besides its text: JSON, and the notes, errors and progress that go to standard error."""

import json
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import typer

from windopt_pymoo.errors import InputError, InputNote, NoFeasibleLayout


def as_json_text(data: dict[str, Any], notes: list[str]) -> str:
    """Return what a command prints with --json: its data, and then the notes."""
    return json.dumps({**data, "notes": notes}, indent=1)


@contextmanager
def reporting(interrupted: str = "") -> Iterator[list[str]]:
    """Print each note once and collect it, and turn the package's errors into a message and an exit code."""
    notes: list[str] = []
    show_other = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *where: Any, **more: Any) -> None:
        if not issubclass(category, InputNote):
            show_other(message, category, *where, **more)
        elif str(message) not in notes:
            notes.append(str(message))
            print(f"note: {message}", file=sys.stderr)

    with warnings.catch_warnings():
        warnings.simplefilter("always", InputNote)
        warnings.showwarning = show
        try:
            yield notes
        except (InputError, NoFeasibleLayout, OSError) as error:
            print(f"error: {error}", file=sys.stderr)
            raise typer.Exit(3 if isinstance(error, NoFeasibleLayout) else 2) from None
        except KeyboardInterrupt:
            print(f"interrupted{interrupted}", file=sys.stderr)
            raise typer.Exit(130) from None


@contextmanager
def progress_bar(objectives: list[str]) -> Iterator[Callable[[float, dict[str, float]], None] | None]:
    """Yield a callback that draws the progress of a search, or None if standard error is not a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    columns = (BarColumn(), TaskProgressColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False))
    with Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=4) as bar:
        task = bar.add_task("starting (a first run compiles its kernels)", total=1)

        def update(share: float, row: dict[str, float]) -> None:
            best = ", ".join(f"{name} {row[name]:,.7g}" for name in objectives)
            bar.update(task, completed=share, description="nothing feasible yet" if row["violation"] else best)

        yield update


@contextmanager
def counter(what: str) -> Iterator[Callable[[int, int], None] | None]:
    """Yield a callback that shows how many tasks are done, or None if standard error is not a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=2) as bar:
        task = bar.add_task(what, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
