"""The subcommands."""

import json
from pathlib import Path
from typing import Annotated

import typer

from windopt_pymoo.cli.clock import STARTED
from windopt_pymoo.cli.compare import compare
from windopt_pymoo.cli.console import as_json_text, progress_bar, reporting
from windopt_pymoo.cli.options import (
    EvaluationsOption,
    JsonFlag,
    OverwriteFlag,
    RandomStartFlag,
    SchedulerOption,
    StallOption,
    StudyArgument,
    WakeOption,
    command_line,
    numbers,
    open_study,
)
from windopt_pymoo.cli.rotor import app as rotor_app

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)


def _show_version(asked: bool) -> None:
    if asked:
        from windopt_pymoo import __version__

        print(f"windopt {__version__}")
        raise typer.Exit


@app.callback()
def _common(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Design wind farms. Exit codes: 2 for bad input, 3 if no feasible layout is found."""


@app.command()
def evaluate(
    study: StudyArgument,
    layout: Annotated[Path | None, typer.Option(metavar="FILE", help="A layout in place of the study's own.")] = None,
    wake: WakeOption = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="A folder for a report, and files for other programs.")
    ] = None,
    overwrite: OverwriteFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Give a layout's energy, money and violations."""
    from windopt_pymoo.report.summary import as_text
    from windopt_pymoo.studies.study import evaluate_study, read_layout_for

    with reporting() as notes:
        opened = open_study(study, wake)
        line = command_line("evaluate", study, layout=layout, wake=wake, out="DIR")
        summary = evaluate_study(
            opened, read_layout_for(opened, layout) if layout else None, out, overwrite, notes, line
        )
        report = f"\nReport      {out / 'report.html'}" if out else ""
        print(as_json_text(summary, notes) if as_json else as_text(summary) + report)


@app.command()
def optimize(
    study: StudyArgument,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")],
    algorithm: Annotated[
        str | None,
        typer.Option(
            help="anneal, bga, cro-sl, pso, random, zones, pattern, nsga2, nsga3, spea2 or smsemoa. "
            "By default the best for the problem."
        ),
    ] = None,
    seed: Annotated[int | None, typer.Option(help="By default a new one, which result.json records.")] = None,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="For the whole command; 60 with no limit given.")
    ] = None,
    generations: Annotated[
        int | None, typer.Option(help="Without a time limit, a seed and --chains repeat a run exactly.")
    ] = None,
    evaluations: EvaluationsOption = None,
    stall_generations: StallOption = None,
    chains: Annotated[int | None, typer.Option(help="The annealer's chains; one per core by default.")] = None,
    zones: Annotated[bool, typer.Option("--zones", help="Run the algorithm zone by zone, for a large farm.")] = False,
    islands: Annotated[int | None, typer.Option(help="Run so many searches that exchange their best layouts.")] = None,
    unassisted: Annotated[
        bool, typer.Option("--unassisted", help="Use the published operators, which make no incremental moves.")
    ] = False,
    polish: Annotated[
        bool | None,
        typer.Option(
            "--polish/--no-polish",
            help="End with a gradient method on the exact model. By default it follows the annealer where it can.",
        ),
    ] = None,
    scheduler: SchedulerOption = None,
    wake: WakeOption = None,
    random_start: RandomStartFlag = False,
    pattern_cost: Annotated[
        bool, typer.Option("--pattern-cost", help="Search without the pattern too, and say what it costs.")
    ] = False,
    resume: Annotated[
        bool, typer.Option("--resume", help="Go on from the checkpoint in DIR, to these limits.")
    ] = False,
    overwrite: OverwriteFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Search for a better layout. Ctrl-C or SIGTERM stops early, and saves the best so far."""
    from windopt_pymoo.report.patterns import pattern_in_words
    from windopt_pymoo.report.search import algorithm_in_words
    from windopt_pymoo.report.summary import as_text
    from windopt_pymoo.runner.algorithms import AlgorithmConfig
    from windopt_pymoo.runner.solve import RunConfig, solve_in
    from windopt_pymoo.runner.warm_up import compile_ahead
    from windopt_pymoo.termination.budget import Limits

    with reporting(". --resume goes on from the last checkpoint") as notes:
        opened = open_study(study, wake)
        compile_ahead(opened.model, algorithm)
        import windopt_pymoo.report.html.reports  # noqa: F401  (now, so that the time limit counts its import)

        problem = opened.problem
        problem = problem.with_start(None) if random_start else problem
        line = command_line(
            "optimize",
            study,
            out="DIR",
            wake=wake,
            random_start=random_start,
            pattern_cost=pattern_cost,
            polish=polish,
            no_polish=polish is False,
        )
        with progress_bar(problem.objective_names) as progress:
            asked = RunConfig(
                AlgorithmConfig(algorithm, chains, zones, islands, unassisted),
                Limits(time_limit, generations, evaluations, stall_generations),
                seed,
                progress,
                scheduler=scheduler,
                started=STARTED,
                notes=notes,
                command=line,
                pattern_cost=pattern_cost,
                polish=polish,
            )
            result = solve_in(out, problem, asked, resume, overwrite)
        summary = result.to_dict()
        if as_json:
            print(as_json_text(summary, notes))
        else:
            moves = (
                f" and {result.incremental_evaluations:,} incremental ones" if result.incremental_evaluations else ""
            )
            effort = f"{result.evaluations:,} evaluations{moves} in {result.seconds:.1f} s"
            print(as_text(summary))
            if result.pattern:
                print(f"Pattern     {pattern_in_words(summary)}")
            if problem.n_obj > 1:
                print(f"Front       the compromise is above; points in pareto.csv: {len(result.front)}")
            search = f"{algorithm_in_words(summary)}, seed {result.seed}"
            print(f"Search      {search}, {effort}; stopped: {result.stop_reason}")
            print(f"Results     {out}; open {out / 'report.html'}")


app.command()(compare)
app.add_typer(rotor_app, name="rotor")


@app.command()
def cables(
    points: Annotated[Path, typer.Argument(metavar="POINTS", help="A table kind,x,y of substations and turbines.")],
    capacity: Annotated[int, typer.Option(help="The most turbines on one feeder.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, with every link's path.")] = False,
) -> None:
    """Design a short cable network with no crossings."""
    from windopt_pymoo.io.points import read_points
    from windopt_pymoo.plant.cables.design import design_cables
    from windopt_pymoo.report.money import links_of

    with reporting() as notes:
        xy, is_substation, ids = read_points(points)
        network = design_cables(xy[~is_substation], xy[is_substation], capacity)
        links = links_of(network.links, rows=is_substation.argsort(kind="stable").tolist())
        if ids:
            links = [{"from_id": ids[link["from"]], "to_id": ids[link["to"]]} | link for link in links]
        if as_json:
            print(as_json_text({"length": network.length, "links": links}, notes))
        else:
            feeders = sum(is_substation[link["to"]] for link in links)
            numbering = "" if ids else " (rows count from 0)"
            print(f"{network.length:,.1f} m of cable, in {len(links)} links on {feeders} feeders{numbering}")
            for link in links:
                bends = f", bends: {len(link['path']) - 2}" if len(link["path"]) > 2 else ""
                start, end = link.get("from_id", link["from"]), link.get("to_id", link["to"])
                print(f"{start:>4} -> {end:<4}{link['length']:>10,.1f} m{bends}")


@app.command()
def transmission(
    study: StudyArgument,
    layout: Annotated[Path | None, typer.Option(metavar="CSV", help="A layout in place of the study's own.")] = None,
    sweep_km: Annotated[str | None, typer.Option(metavar="KM,KM,...", help="Compare at these distances.")] = None,
    sweep_mw: Annotated[str | None, typer.Option(metavar="MW,MW,...", help="Compare at these capacities.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, with every design.")] = False,
) -> None:
    """Choose an offshore export link, HVAC or HVDC, under risk."""
    from windopt_pymoo.report.transmission import choice_as_text, sweep_as_text
    from windopt_pymoo.studies.study import layout_or_own, read_layout_for

    with reporting() as notes:
        opened = open_study(study)
        link = opened.transmission
        farm = (opened.model, layout_or_own(opened, read_layout_for(opened, layout) if layout else None))
        if sweep_km is None and sweep_mw is None:
            found = link.choose(*farm).to_dict()
            print(as_json_text(found, notes) if as_json else choice_as_text(found))
        else:
            table = link.sweep(
                *farm, distance_km=numbers("--sweep-km", sweep_km), capacity_mw=numbers("--sweep-mw", sweep_mw)
            )
            rows = json.loads(table.to_json(orient="records"))
            print(as_json_text({"sweep": rows}, notes) if as_json else sweep_as_text(rows))


@app.command()
def init(
    target: Annotated[Path, typer.Argument(metavar="DIR", help="A folder, or the study's path.")] = Path(),
) -> None:
    """Write a commented study that runs as it is, with its data."""
    from windopt_pymoo.studies.starter import write_starter

    with reporting():
        study = write_starter(target)
        print(f"Wrote {study} and its data. Try: {command_line('optimize', study, out='results')}")


@app.command()
def schema(
    markdown: Annotated[bool, typer.Option("--markdown", help="Print a reference to read instead.")] = False,
) -> None:
    """Print the keys of a study as a JSON Schema, for editors."""
    from windopt_pymoo.config.keys import reference

    print(reference.markdown().rstrip() if markdown else json.dumps(reference.json_schema(), indent=1))


@app.command()
def cases() -> None:
    """List the bundled studies. Other commands take them by name."""
    from windopt_pymoo.studies.study import bundled_names, bundled_title

    for name in bundled_names():
        print(f"{name:<18}{bundled_title(name)}")
