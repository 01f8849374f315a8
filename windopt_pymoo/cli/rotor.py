"""The commands for rotors."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from windopt_pymoo.cli.console import as_json_text, reporting
from windopt_pymoo.cli.options import OverwriteFlag, numbers
from windopt_pymoo.errors import InputError

if TYPE_CHECKING:
    from windopt_pymoo.rotor.inflow import Inflow

app = typer.Typer(no_args_is_help=True, help="Analyse a blade, or design one.")

Polars = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Polars by airfoil name. By default NeuralFoil computes them.")
]
TipRadius = Annotated[float, typer.Option(metavar="M", help="From the axis.")]
Tsr = Annotated[float, typer.Option(help="The tip-speed ratio.")]
Blades = Annotated[int, typer.Option(help="How many the rotor has.")]
Speed = Annotated[float | None, typer.Option(metavar="M/S", help="The wind at the hub; the profile's, or else 10.")]
Shear = Annotated[float | None, typer.Option(help="The exponent of a sheared wind.")]
Profile = Annotated[Path | None, typer.Option(metavar="CSV", help="A measured wind: height,speed.")]
Density = Annotated[float, typer.Option(help="In kg/m³.")]
Solver = Annotated[str, typer.Option(help="ning, or the thesis's fixed_point.")]
Nearest = Annotated[
    bool, typer.Option("--nearest-reynolds", help="Outside a polar's Reynolds numbers, use the nearest.")
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON, with every station.")]

_SHOWN = ("r_m", "a", "a_prime", "alpha_deg", "cl", "cd", "normal_n_per_m", "tangential_n_per_m")


def _inflow(
    speed: float | None, hub_height: float | None, shear: float | None, profile: Path | None, density: float
) -> "Inflow":
    """Build the wind in front of the rotor from the command's options."""
    from windopt_pymoo.io.rotor.blades import read_profile
    from windopt_pymoo.rotor.inflow import Inflow

    return Inflow(
        speed,
        hub_height=hub_height,
        shear_exponent=shear,
        profile=profile and read_profile(profile),
        air_density=density,
    )


def _print(
    summary: dict[str, object], stations: dict[str, Any], more: list[str], notes: list[str], as_json: bool
) -> None:
    """Print a rotor's main results and `more` lines as text, or all results with every station as JSON."""
    rows = [dict(zip(stations, row, strict=True)) for row in zip(*stations.values(), strict=True)]
    lines = [
        f"Cp          {summary['cp']:.4f}",
        f"Ct          {summary['ct']:.4f}",
        f"Shaft       {summary['power_kw']:,.5g} kW at {summary['rpm']:.2f} rpm",
        f"Thrust      {summary['thrust_kn']:,.5g} kN",
    ]
    print(as_json_text(summary | {"stations": rows}, notes) if as_json else "\n".join(lines + more))


@app.command()
def analyze(
    blade: Annotated[Path, typer.Argument(metavar="BLADE", help="A table r,chord,twist,airfoil, in m and degrees.")],
    hub_radius: Annotated[float, typer.Option(metavar="M", help="Where the blade begins.")],
    tip_radius: TipRadius,
    tsr: Tsr,
    polars: Polars = None,
    pitch: Annotated[float, typer.Option(metavar="DEG", help="Toward feather.")] = 0.0,
    blades: Blades = 3,
    speed: Speed = None,
    hub_height: Annotated[float | None, typer.Option(metavar="M", help="For shear or a profile.")] = None,
    shear: Shear = None,
    profile: Profile = None,
    air_density: Density = 1.225,
    solver: Solver = "ning",
    nearest_reynolds: Nearest = False,
    as_json: Json = False,
) -> None:
    """Give a rotor's power, thrust and loads."""
    from windopt_pymoo.io.rotor.blades import read_rotor
    from windopt_pymoo.rotor.performance import station_table

    with reporting() as notes:
        rotor = read_rotor(
            blade,
            polars=polars,
            hub_radius=hub_radius,
            tip_radius=tip_radius,
            blades=blades,
            nearest_reynolds=nearest_reynolds,
        )
        found = rotor.analyze(tsr, pitch, _inflow(speed, hub_height, shear, profile, air_density), solver=solver)
        summary = {name: getattr(found, name).item() for name in ("cp", "ct", "power_kw", "thrust_kn", "rpm", "failed")}
        columns = station_table(found)
        widths = {name: max(len(name) + 2, 10) for name in _SHOWN}
        lines = ["", "".join(f"{name:>{width}}" for name, width in widths.items())]
        for row, flag in enumerate(columns["flag"]):
            cells = (f"{columns[name][row]:>{width}.{2 if 'per_m' in name else 4}f}" for name, width in widths.items())
            lines.append("".join(cells) + f"  {flag}".rstrip())
        _print(summary, columns, lines, notes, as_json)


@app.command()
def design(
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the blade and its turbine.")],
    tip_radius: TipRadius = 50.0,
    tsr: Tsr = 8.0,
    blades: Blades = 3,
    airfoils: Annotated[
        str | None, typer.Option(metavar="A,B", help="Names or .dat files; by default 34 of the thesis's.")
    ] = None,
    polars: Polars = None,
    segments: Annotated[int, typer.Option(help="The parts of the span that each get an airfoil.")] = 6,
    elements: Annotated[int, typer.Option(help="The stations along the span.")] = 48,
    hub_radius: Annotated[float | None, typer.Option(metavar="M", help="By default 3% of the tip's.")] = None,
    max_chord: Annotated[float | None, typer.Option(metavar="M", help="The largest chord.")] = None,
    design_lift: Annotated[float, typer.Option(help="The lift coefficient for which the chord is sized.")] = 0.92,
    min_thickness: Annotated[
        str | None, typer.Option(metavar="T,T", help="In chords, for each segment from the root.")
    ] = None,
    front: Annotated[bool, typer.Option("--front", help="Seek Cp against smoothness, as two objectives.")] = False,
    speed: Speed = None,
    hub_height: Annotated[float | None, typer.Option(metavar="M", help="By default twice the tip's radius.")] = None,
    shear: Shear = None,
    profile: Profile = None,
    air_density: Density = 1.225,
    rated_power: Annotated[
        float | None, typer.Option(metavar="KW", help="By default what it gives in the design's wind.")
    ] = None,
    cut_in: Annotated[float, typer.Option(metavar="M/S", help="Of the turbine.")] = 3.0,
    cut_out: Annotated[float, typer.Option(metavar="M/S", help="Of the turbine.")] = 25.0,
    max_tip_speed: Annotated[float | None, typer.Option(metavar="M/S", help="Of the turbine.")] = None,
    efficiency: Annotated[float, typer.Option(help="From the shaft to the grid.")] = 0.95,
    algorithm: Annotated[str | None, typer.Option(help="bga or cro-sl; nsga2 for a front.")] = None,
    generations: Annotated[int, typer.Option(help="Of the search.")] = 200,
    seed: Annotated[int, typer.Option(help="Of the search.")] = 0,
    solver: Solver = "ning",
    nearest_reynolds: Nearest = False,
    overwrite: OverwriteFlag = False,
    as_json: Json = False,
) -> None:
    """Design a blade, and write it as a turbine for a study. Each segment gets its best airfoil."""
    from windopt_pymoo.core.checks import check_float
    from windopt_pymoo.io.rotor.airfoils import THESIS_AIRFOILS, read_airfoil
    from windopt_pymoo.problems.blade import BladeProblem
    from windopt_pymoo.rotor.performance import station_table
    from windopt_pymoo.studies.rotor_design import design_rotor

    with reporting() as notes:
        names = [each.strip() for each in airfoils.split(",")] if airfoils else THESIS_AIRFOILS
        height = 2 * check_float("tip_radius", tip_radius, above=0) if hub_height is None else hub_height
        least = numbers("--min-thickness", min_thickness)
        if polars and polars.resolve() == (out / "polars").resolve():
            raise InputError(f"the design would write its polars over those in {polars}. Choose another --out")
        problem = BladeProblem(
            [read_airfoil(name, polars=polars) for name in names],
            tip_radius=tip_radius,
            tsr=tsr,
            segments=segments,
            front=front,
            min_thickness=least[0] if least and len(least) == 1 else least,
            blades=blades,
            elements=elements,
            hub_radius=hub_radius,
            max_chord=max_chord,
            design_lift=design_lift,
            inflow=_inflow(speed, height, shear, profile, air_density),
            solver=solver,
            nearest_reynolds=nearest_reynolds,
        )
        found = design_rotor(problem, algorithm, generations=generations, seed=seed)
        rated = float(f"{efficiency * found.performance.power_kw:.3g}") if rated_power is None else rated_power
        turbine = found.rotor.turbine(
            f"rotor-{2 * tip_radius:g}",
            hub_height=height,
            rated_power_kw=rated,
            cut_in=cut_in,
            cut_out=cut_out,
            max_tip_speed=max_tip_speed,
            efficiency=efficiency,
            air_density=air_density,
        )
        found.save(out, turbine, overwrite=overwrite, notes=notes)
        summary = found.to_dict() | {"rated_power_kw": turbine.rated_power_kw}
        lines = [
            f"Airfoils    {', '.join(found.best.airfoils)}",
            f"Fitness     {found.fitness:.4f}",
            f"Turbine     {turbine.rated_power_kw:,.6g} kW",
            f"In a study  turbines: [{{curve: {out / 'turbine.yaml'}, cost: PRICE}}]",
        ]
        _print(summary, station_table(found.performance), lines, notes, as_json)
