# The public interface. `__init__.py` imports each name on first use.
from .algorithms.annealing.annealer import Annealer as Annealer
from .algorithms.annealing.pattern_annealer import PatternAnnealer as PatternAnnealer
from .algorithms.bga import BGA as BGA
from .algorithms.cro_sl import CROSL as CROSL
from .algorithms.islands import Islands as Islands
from .algorithms.pso import PSO as PSO
from .algorithms.random_search import RandomSearch as RandomSearch
from .algorithms.substrates import Reef as Reef
from .algorithms.zones import ZoneSearch as ZoneSearch
from .compiled.threads import set_threads as set_threads
from .economics.link_risk import LinkUncertainty as LinkUncertainty
from .economics.parameters import Economics as Economics
from .economics.scenarios import (
    SampledScenarios as SampledScenarios,
    Scenario as Scenario,
    ScenarioProduct as ScenarioProduct,
)
from .errors import InputError as InputError, InputNote as InputNote, NoFeasibleLayout as NoFeasibleLayout
from .farm.layout import Layout as Layout
from .farm.maps import Map as Map
from .farm.neighbour import Neighbour as Neighbour
from .farm.receptors import Receptors as Receptors
from .farm.site import Circle as Circle, Line as Line, Polygons as Polygons, Site as Site, shapes_of as shapes_of
from .farm.sound import Noise as Noise
from .farm.turbine import Turbine as Turbine
from .farm.turbulence import TurbulenceTable as TurbulenceTable
from .farm.wind import WeibullWind as WeibullWind, Wind as Wind, WindSeries as WindSeries, WindTable as WindTable
from .farm.wind_map import WindMap as WindMap
from .io.export import export as export
from .io.geo.layers import read_geometry as read_geometry, read_site as read_site
from .io.layout import read_layout as read_layout, write_layout as write_layout
from .io.maps import read_map as read_map
from .io.receptors import read_receptors as read_receptors
from .io.rotor.airfoils import THESIS_AIRFOILS as THESIS_AIRFOILS, read_airfoil as read_airfoil
from .io.rotor.blades import export_blade as export_blade, read_rotor as read_rotor
from .io.rotor.computed import compute_polar as compute_polar
from .io.rotor.polars import read_polar as read_polar
from .io.sound_power import read_sound_power as read_sound_power
from .io.turbine import read_turbine as read_turbine
from .io.wind import read_wind as read_wind
from .io.wind_tables.turbulence import read_turbulence as read_turbulence
from .metrics.costs import cable_length as cable_length, capex as capex, road_length as road_length
from .metrics.criteria import (
    certainty_equivalent as certainty_equivalent,
    cvar as cvar,
    expected as expected,
    hurwicz as hurwicz,
    laplace as laplace,
    maximax as maximax,
    maximin as maximin,
    minimax as minimax,
    p50 as p50,
    p90 as p90,
    probability_of_loss as probability_of_loss,
    quantile as quantile,
    savage as savage,
    std as std,
)
from .metrics.energy import (
    aep as aep,
    capacity_mw as capacity_mw,
    efficiency as efficiency,
    gross_aep as gross_aep,
    mean_power as mean_power,
    mosetti_cost as mosetti_cost,
    n_turbines as n_turbines,
    turbine_aep as turbine_aep,
    turbine_efficiency as turbine_efficiency,
    wake_loss_caused as wake_loss_caused,
    wake_loss_suffered as wake_loss_suffered,
)
from .metrics.expressions import Constraint as Constraint, Expression as Expression
from .metrics.functions import (
    exp as exp,
    log as log,
    log10 as log10,
    maximum as maximum,
    minimum as minimum,
    sqrt as sqrt,
)
from .metrics.gain import worst_gain as worst_gain
from .metrics.money import (
    discounted_payback as discounted_payback,
    irr as irr,
    lcoe as lcoe,
    net_aep as net_aep,
    npv as npv,
    payback as payback,
)
from .metrics.noise import noise as noise
from .metrics.receptors import (
    flicker_hours_limit as flicker_hours_limit,
    flicker_minutes_limit as flicker_minutes_limit,
    noise_limit as noise_limit,
)
from .metrics.user_functions import Turbines as Turbines
from .metrics.user_sums import count_in as count_in, pair_sum as pair_sum, turbine_sum as turbine_sum
from .model.appraisal import Appraisal as Appraisal
from .model.energy import Energy as Energy
from .model.farm_model import FarmModel as FarmModel
from .model.user_metrics import Farm as Farm, metric as metric
from .operators.assisted import AssistedMutation as AssistedMutation
from .operators.castro import CastroCrossover as CastroCrossover
from .operators.crossover import (
    NeighbourhoodCrossover as NeighbourhoodCrossover,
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
from .plant.cables.design import design_cables as design_cables
from .plant.cables.equipment import (
    Cable as Cable,
    Collector as Collector,
    GridLink as GridLink,
    Substation as Substation,
    Transformer as Transformer,
)
from .plant.export.catalogue import (
    ACCable as ACCable,
    Converter as Converter,
    DCCable as DCCable,
    LinkCatalogue as LinkCatalogue,
    OnshoreTransformer as OnshoreTransformer,
    Reliability as Reliability,
)
from .plant.export.link import ExportLink as ExportLink
from .plant.foundations import Foundation as Foundation
from .plant.installation import Installation as Installation
from .plant.network import Link as Link, Network as Network
from .plant.roads import Roads as Roads
from .problems.blade import BladeProblem as BladeProblem
from .problems.cables import CableProblem as CableProblem
from .problems.layout import BinaryLayoutProblem as BinaryLayoutProblem, LayoutProblem as LayoutProblem
from .report.comparison import plot_convergence as plot_convergence
from .report.figures import plot_front as plot_front, plot_layout as plot_layout
from .report.flow_figures import plot_curves as plot_curves, plot_wakes as plot_wakes, plot_wind_rose as plot_wind_rose
from .report.money_figures import plot_cash_flow as plot_cash_flow, plot_costs as plot_costs
from .report.permit_figures import plot_flicker as plot_flicker, plot_noise as plot_noise
from .report.risk_figures import (
    plot_distribution as plot_distribution,
    plot_sensitivity as plot_sensitivity,
    plot_transmission as plot_transmission,
)
from .report.rotor_figures import plot_blade as plot_blade, plot_cp as plot_cp, plot_polar as plot_polar
from .rotor.airfoil import Airfoil as Airfoil
from .rotor.ideal import ideal_rotor as ideal_rotor
from .rotor.inflow import Inflow as Inflow
from .rotor.performance import RotorPerformance as RotorPerformance
from .rotor.polar import Polar as Polar
from .rotor.rotor import Rotor as Rotor
from .runner.result import Result as Result
from .runner.saved import Design as Design, SavedResult as SavedResult, load_result as load_result
from .runner.solve import solve as solve
from .studies.compare import compare as compare
from .studies.comparison import Comparison as Comparison
from .studies.cross_model import cross_model as cross_model
from .studies.decisions import DecisionTable as DecisionTable
from .studies.rotor_design import RotorDesign as RotorDesign, design_rotor as design_rotor
from .studies.sensitivity import sensitivity as sensitivity
from .studies.study import Study as Study
from .studies.together import solve_together as solve_together
from .studies.transmission import Transmission as Transmission, TransmissionResult as TransmissionResult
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
from .metrics.flicker import flicker_hours as flicker_hours, flicker_minutes as flicker_minutes
from .metrics.turbulence import turbulence_ratio as turbulence_ratio
from .wakes.turbulent_deficits import (
    Blondel2020 as Blondel2020,
    Blondel2023 as Blondel2023,
    Niayifar as Niayifar,
    TurbOPark as TurbOPark,
)
