"""The arguments that commands share."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from windopt_pymoo.errors import InputError, suggest

if TYPE_CHECKING:
    from windopt_pymoo.studies.study import Study

StudyArgument = Annotated[
    str,
    typer.Argument(
        metavar="STUDY",
        help="A study file, a windIO system, a FLORIS input file, or a bundled study such as 'example'.",
    ),
]
JsonFlag = Annotated[bool, typer.Option("--json", help="Print JSON, with every turbine.")]
SchedulerOption = Annotated[str | None, typer.Option(metavar="ADDRESS", help="A Dask cluster to run on.")]
WakeOption = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="A wake model, such as jensen, niayifar or turbopark, in place of the study's."),
]
EvaluationsOption = Annotated[
    int | None, typer.Option(metavar="N", help="A run's limit on evaluations, of whole layouts and single moves.")
]
StallOption = Annotated[
    int | None, typer.Option(metavar="N", help="Stop a run after so many generations without an improvement.")
]
OverwriteFlag = Annotated[bool, typer.Option("--overwrite", help="Replace the results in DIR.")]
RandomStartFlag = Annotated[bool, typer.Option("--random-start", help="Ignore the study's layout.")]


def command_line(*words: object, **options: object) -> str:
    """Return a `windopt` command quoted for a shell. Options that are None or False are left out."""
    given = {
        "--" + name.replace("_", "-"): value
        for name, value in options.items()
        if value is not None and value is not False
    }
    parts = [part for name, value in given.items() for part in ([name] if value is True else [name, value])]
    return shlex.join(map(str, ["windopt", *words, *parts]))


def open_study(study: str, wake: str | None = None) -> "Study":
    """Open a study from a file, or a bundled study by its name."""
    from windopt_pymoo.studies.study import Study, bundled_names

    path = Path(study)
    if not path.is_file() and study in bundled_names():
        return Study.from_name(study, wake=wake)
    if not path.exists() and path.name == study and not path.suffix:
        raise InputError(f"{study}: no such file or bundled study. {suggest(study, bundled_names())}")
    return Study.from_yaml(path, wake=wake)


def numbers(option: str, text: str | None) -> list[float] | None:
    """Parse the comma-separated numbers of an option. Return None if the option was not given."""
    try:
        return None if text is None else [float(each) for each in text.split(",")]
    except ValueError:
        raise InputError(f"{option} takes numbers between commas, such as 20,40,80, not '{text}'") from None
