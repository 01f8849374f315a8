# The public interface. `__init__.py` imports each name on first use.
from .algorithms.annealing.annealer import Annealer as Annealer
from .algorithms.bga import BGA as BGA
from .algorithms.cro_sl import CROSL as CROSL
from .algorithms.pso import PSO as PSO
from .algorithms.random_search import RandomSearch as RandomSearch
from .algorithms.substrates import Reef as Reef
from .algorithms.zones import ZoneSearch as ZoneSearch
from .compiled.threads import set_threads as set_threads
from .errors import InputError as InputError, InputNote as InputNote, NoFeasibleLayout as NoFeasibleLayout
from .farm.layout import Layout as Layout
from .farm.site import Circle as Circle, Line as Line, Polygons as Polygons, Site as Site
from .farm.turbine import Turbine as Turbine
from .farm.wind import WeibullWind as WeibullWind, Wind as Wind, WindSeries as WindSeries, WindTable as WindTable
from .io.layout import read_layout as read_layout, write_layout as write_layout
from .io.turbine import read_turbine as read_turbine
from .io.wind import read_wind as read_wind
from .model import Energy as Energy, FarmModel as FarmModel
from .operators.crossover import (
    OnePointCrossover as OnePointCrossover,
    TwoPointCrossover as TwoPointCrossover,
    UniformCrossover as UniformCrossover,
    UnionCrossover as UnionCrossover,
)
from .operators.duplicates import LayoutDuplicateElimination as LayoutDuplicateElimination
from .operators.mutation import LayoutMutation as LayoutMutation
from .operators.repair import LayoutRepair as LayoutRepair
from .operators.sampling import (
    GridSampling as GridSampling,
    RandomSampling as RandomSampling,
    SeededSampling as SeededSampling,
)
from .operators.selection import RouletteSelection as RouletteSelection, TournamentSelection as TournamentSelection
from .problems.batch import Farm as Farm
from .problems.expressions import Constraint as Constraint, Expression as Expression
from .problems.layout import BinaryLayoutProblem as BinaryLayoutProblem, LayoutProblem as LayoutProblem
from .problems.metrics import (
    aep as aep,
    capacity_mw as capacity_mw,
    efficiency as efficiency,
    gross_aep as gross_aep,
    mean_power as mean_power,
    metric as metric,
    mosetti_cost as mosetti_cost,
    n_turbines as n_turbines,
)
from .report.figures import plot_layout as plot_layout
from .studies.result import Design as Design, Result as Result
from .studies.solve import solve as solve
from .studies.study import Study as Study
from .wakes.base import WakeModel as WakeModel, WakePoint as WakePoint, wake_model as wake_model
from .wakes.deficits import (
    IEA37 as IEA37,
    Bastankhah as Bastankhah,
    Frandsen as Frandsen,
    Ishihara as Ishihara,
    Jensen as Jensen,
    Larsen as Larsen,
    Mosetti as Mosetti,
    Park2 as Park2,
    Serrano as Serrano,
    Zhang as Zhang,
)
from .wakes.overlap import overlap as overlap

__version__: str
