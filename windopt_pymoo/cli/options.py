"""The arguments that commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from windopt_pymoo.errors import InputError, suggest

if TYPE_CHECKING:
    from windopt_pymoo.studies.study import Study

StudyArgument = Annotated[
    str, typer.Argument(metavar="STUDY", help="A study file, or a bundled study such as 'example'.")
]
JsonFlag = Annotated[bool, typer.Option("--json", help="Print JSON, with every turbine.")]
SchedulerOption = Annotated[str | None, typer.Option(metavar="ADDRESS", help="A Dask cluster to run on.")]
RandomStartFlag = Annotated[bool, typer.Option("--random-start", help="Ignore the study's layout.")]


def open_study(study: str) -> "Study":
    """A file, or a bundled study by name."""
    from windopt_pymoo.studies.study import Study, bundled_names

    path = Path(study)
    if not path.is_file() and study in bundled_names():
        return Study.from_name(study)
    if not path.exists() and path.name == study and not path.suffix:
        raise InputError(f"{study}: no such file or bundled study. {suggest(study, bundled_names())}")
    return Study.from_yaml(path)
