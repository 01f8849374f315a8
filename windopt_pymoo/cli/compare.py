"""The `windopt compare` command."""

import json
import re
from contextvars import copy_context
from pathlib import Path
from typing import Annotated

import typer

from windopt_pymoo.cli.console import as_json_text, counter, reporting
from windopt_pymoo.cli.options import (
    EvaluationsOption,
    RandomStartFlag,
    SchedulerOption,
    StallOption,
    command_line,
    open_study,
)
from windopt_pymoo.errors import InputError
from windopt_pymoo.report.wording import significant

_COMMA = re.compile(r",(?![^()]*\)|[^\[\]]*\])")  # matches a comma that is outside any brackets


def compare(
    studies: Annotated[list[str], typer.Argument(metavar="STUDY", help="One study, or several, such as other sites.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the runs. Those that it has are skipped.")],
    algorithms: Annotated[
        list[str] | None, typer.Option("--algorithms", "--algorithm", metavar="A,B", help="By name.")
    ] = None,
    wakes: Annotated[
        list[str] | None, typer.Option("--wakes", "--wake", metavar="A,B", help="Wake models by name.")
    ] = None,
    winds: Annotated[list[str] | None, typer.Option("--winds", "--wind", metavar="A,B", help="Wind tables.")] = None,
    settings: Annotated[
        list[str] | None, typer.Option("--set", metavar="PATH=A,B", help="Another factor, such as wake.k=0.04,0.05.")
    ] = None,
    seeds: Annotated[int, typer.Option(help="The runs of each combination.")] = 5,
    seed: Annotated[int, typer.Option(help="That from which each run's own comes.")] = 0,
    time_limit: Annotated[float | None, typer.Option(metavar="SECONDS", help="Of each run; 60 with no limit.")] = None,
    generations: Annotated[int | None, typer.Option(help="Of each run.")] = None,
    evaluations: EvaluationsOption = None,
    stall_generations: StallOption = None,
    workers: Annotated[int | None, typer.Option(help="Local processes; one per core by default.")] = None,
    scheduler: SchedulerOption = None,
    random_start: RandomStartFlag = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, with every run.")] = False,
) -> None:
    """Compare searches. Runs every combination of algorithms, wake models, winds, settings and seeds."""
    from windopt_pymoo.studies.compare import COMMAND_LINE, compare
    from windopt_pymoo.studies.comparison import INTERRUPTED

    with reporting() as notes:
        problems = {name: open_study(name).problem for name in studies}
        problems = {name: each.with_start(None) if random_start else each for name, each in problems.items()}
        listed = {"algorithms": algorithms, "wakes": wakes, "winds": winds}
        line = command_line(
            "compare",
            *studies,
            *(f"--set={each}" for each in settings or ()),
            **{name: ",".join(values) for name, values in listed.items() if values},
            seeds=seeds,
            seed=seed,
            time_limit=time_limit,
            generations=generations,
            evaluations=evaluations,
            stall_generations=stall_generations,
            random_start=random_start,
            out="DIR",
        )
        context = copy_context()
        context.run(COMMAND_LINE.set, (notes, line))
        with counter("runs") as progress:
            found = context.run(
                compare,
                problems[studies[0]] if len(problems) == 1 else problems,
                _split(algorithms),
                wakes=_split(wakes),
                winds=_split(winds),
                settings=dict(map(_setting, settings or ())),
                seeds=seeds,
                seed=seed,
                time_limit=time_limit,
                generations=generations,
                evaluations=evaluations,
                stall_generations=stall_generations,
                out=out,
                workers=workers,
                scheduler=scheduler,
                progress=progress,
            )
        if (found.table["error"] == INTERRUPTED).any():
            raise KeyboardInterrupt
        if not any(found.results):
            raise InputError(f"no run has a result: {found.table['error'][0]}")
        tables = {"summary": found.summary(), "rank_test": found.rank_test()}
        if as_json:
            records = {
                name: json.loads(each.to_json(orient="records", double_precision=15))
                for name, each in (tables | {"runs": found.table}).items()
            }
            print(as_json_text(records, notes))
            return
        goals = " or ".join(found.table["objective_name"].dropna().unique())
        titles = f"The objective, {goals}, over the seeds:", "The chance that the first wins, and a rank test's p:"
        for title, table in zip(titles, tables.values(), strict=True):
            if len(table):
                print(
                    title,
                    table.to_string(index=False, float_format=lambda value: significant(value, 7)),
                    sep="\n",
                    end="\n\n",
                )
        print(f"{sum(map(bool, found.results))} of {len(found.results)} runs have results, in {out}")


def _split(given: list[str] | None) -> list[str] | None:
    """Return the comma-separated values of an option that may be given several times."""
    return [part.strip() for each in given for part in each.split(",")] if given else None


def _setting(text: str) -> tuple[str, list[object]]:
    """Parse a `--set` option into its path and its values. A value that is not JSON, True or False stays text."""
    path, sign, values = text.partition("=")
    if not sign or not values:
        raise InputError(f"--set takes a path and its values, such as wake.k=0.04,0.05, not '{text}'")

    def parsed(value: str) -> object:
        try:
            return json.loads(value.lower() if value in ("True", "False") else value)
        except ValueError:
            return value

    return path.strip(), [parsed(each.strip()) for each in _COMMA.split(values)]
