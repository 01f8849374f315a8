"""The choice of an offshore farm's export link under risk, after Serrano González (2012, chapter 6)."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from typing import TYPE_CHECKING, cast

import numpy as np

from windopt_pymoo.core.checks import Floats, check_float, check_int, column, set_frozen
from windopt_pymoo.economics.cash_flows import net_factor
from windopt_pymoo.economics.link_risk import DurationCurves, LinkSamples, LinkUncertainty, Outcome
from windopt_pymoo.economics.parameters import Economics
from windopt_pymoo.errors import InputError, note
from windopt_pymoo.evaluation.results import Evaluation
from windopt_pymoo.farm.layout import Layout
from windopt_pymoo.metrics.costs import capex, nodes_of_own_items
from windopt_pymoo.metrics.criteria import Criterion, expected
from windopt_pymoo.metrics.energy import capacity_mw
from windopt_pymoo.metrics.expressions import Expression, map_operands, nodes_of, outcomes_of, values_of
from windopt_pymoo.metrics.metric import Metric
from windopt_pymoo.metrics.money import net_aep, npv
from windopt_pymoo.metrics.parser import expressions
from windopt_pymoo.metrics.spec import Objective
from windopt_pymoo.model.farm_model import FarmModel
from windopt_pymoo.plant.export.catalogue import LinkCatalogue
from windopt_pymoo.plant.export.designs import LinkDesign, list_designs
from windopt_pymoo.plant.export.link import ExportLink
from windopt_pymoo.report.records import JsonObject
from windopt_pymoo.report.transmission import label

if TYPE_CHECKING:
    import pandas as pd

    from windopt_pymoo.studies.decisions import DecisionTable

_THESIS_TERMS = Economics(lifetime=17, discount_rate=0.04, price_per_mwh=130, price_growth=0.0015, availability=0.95)
_LEVELS, _STRENGTHS = 401, 17  # the power levels and the wind speed factors of the power duration curves
_MOST_OUTCOMES = 100_000_000  # designs x samples: 0.8 GB


@dataclass(frozen=True, eq=False)
class TransmissionResult:
    """The ranked designs of an export link, as `Transmission.choose` returns them.

    Attributes
    ----------
    designs : DataFrame
        One row per design, best first. A row has the equipment, the `objective`, and the means over the samples of the
        costs, the yearly losses in MWh and the NPV. `dominated` says whether another design is better in some sample
        and worse in none.
    objective_name : str
        The objective as text.
    objective_on_fresh_draws : float or None
        The objective of the chosen design in a new set of samples of the same size. It is None for a regret.
    capacity_mw : float
        The rated power of the farm, in MW.
    energy_mwh : float
        The energy that the farm sends into the link, in MWh per year.
    """

    designs: "pd.DataFrame" = field(repr=False)
    objective_name: str
    objective_on_fresh_draws: float | None
    capacity_mw: float
    energy_mwh: float
    _kept: Floats = field(repr=False)
    _capex_factor: float = field(repr=False)

    @property
    def chosen(self) -> JsonObject:
        """The best design, which is the first row of `designs`, as a dict."""
        return self._records()[0]

    @cached_property
    def outcomes(self) -> "DecisionTable":
        """A `DecisionTable` of the NPV in each sample, for the designs that are not dominated, best first."""
        import pandas as pd

        from windopt_pymoo.studies.decisions import DecisionTable

        names = [f"{rank + 1}. {label(row)}" for rank, row in enumerate(self._records()) if not row["dominated"]]
        return DecisionTable(pd.DataFrame(self._kept, names, copy=False), name="npv")

    @property
    def export(self) -> ExportLink:
        """The chosen design as an `ExportLink`, which a `FarmModel` takes as its `export`."""
        best, energy = self.chosen, self.energy_mwh or 1.0
        cost = best["capex"] / (self._capex_factor or 1.0)  # the model applies that factor itself
        return ExportLink(cost=cost, loss_share=min(best["loss_mwh"] / energy, 1.0), capacity_mw=best["capacity_mw"])

    def to_dict(self) -> JsonObject:
        """Summarise the result as plain data.

        Returns
        -------
        dict
            What ``windopt transmission --json`` prints, except for its notes.
        """
        return {
            "chosen": self.chosen,
            "objective_name": self.objective_name,
            "objective_on_fresh_draws": self.objective_on_fresh_draws,
            "capacity_mw": self.capacity_mw,
            "energy_mwh": self.energy_mwh,
            "export": vars(self.export),
            "designs": self._records(),
        }

    def _records(self) -> list[JsonObject]:
        return self.designs.astype(object).where(self.designs.notna(), None).to_dict("records")


class _Draws:
    """Imitates the `Evaluation` of one design whose scenarios are the samples, so that criteria can be applied."""

    def __init__(self, found: Outcome) -> None:
        self.cache = {npv: found.npv[:, None], capex: found.capex[:, None]}
        self.parent = self.by_scenario = self
        self.probability = np.full(len(found.npv), 1 / len(found.npv))

    def __len__(self) -> int:
        return 1


@dataclass(frozen=True, eq=False, kw_only=True)
class Transmission:
    """The choice of an offshore farm's export link under uncertainty.

    Every design that the catalogue allows is evaluated in the same Monte Carlo samples, and ranked by one criterion.

    Parameters
    ----------
    distance_km : float
        The length of the export cables, in km.
    grid_kv : float, default 400
        The voltage of the onshore grid, in kV.
    maximize, minimize : Expression or str, optional
        One criterion of the link's own `npv`, which is negative, and of its `capex`. Give at most one of the two. The
        default is to maximise ``expected(npv)``.
    samples : int, default 100,000
        The number of Monte Carlo samples, at most 2,000,000.
    seed : int, default 0
        The seed of the samples.
    catalogue : LinkCatalogue, optional
        The equipment to choose from. The default is ``LinkCatalogue()``.
    uncertainty : LinkUncertainty, optional
        The spread of the uncertain inputs. The default is ``LinkUncertainty()``.

    References
    ----------
    .. [1] Serrano González (2012), "Diseño óptimo de parques eólicos de gran dimensión incluyendo análisis de riesgos",
       Universidad de Sevilla, chapter 6.

    Examples
    --------
    >>> wo.Transmission(distance_km=50, maximize=wo.cvar(wo.npv, 0.1)).grid_kv
    400
    """

    distance_km: float
    grid_kv: float = 400
    maximize: Expression | str | None = None
    minimize: Expression | str | None = None
    samples: int = 100_000
    seed: int = 0
    catalogue: LinkCatalogue = field(default_factory=LinkCatalogue, repr=False)
    uncertainty: LinkUncertainty = field(default_factory=LinkUncertainty, repr=False)
    _objective: Objective = field(init=False, repr=False)

    def __post_init__(self) -> None:
        check_float("distance_km", self.distance_km, above=0)
        check_float("grid_kv", self.grid_kv, above=0, at_most=1500)
        check_float("samples", check_int("samples", self.samples), at_most=2_000_000)
        check_int("seed", self.seed, at_least=0)
        if not isinstance(self.catalogue, LinkCatalogue) or not isinstance(self.uncertainty, LinkUncertainty):
            raise InputError("catalogue must be a LinkCatalogue object, and uncertainty a LinkUncertainty")
        goals = [
            Objective(e, sign) for sign, given in ((-1, self.maximize), (1, self.minimize)) for e in expressions(given)
        ]
        if len(goals) > 1:
            raise InputError("a link is chosen by one objective")
        goal = goals[0] if goals else Objective(expected(npv), -1)
        goal.check()
        for node in nodes_of(goal.expression):
            if isinstance(node, Metric) and node not in (npv, capex):
                raise InputError(f"a link has an npv and a capex, but no {node}")
        set_frozen(self, _objective=goal)

    def choose(self, model: FarmModel, layout: Layout) -> TransmissionResult:
        """Evaluate every design of the link for a farm, and choose the best.

        Parameters
        ----------
        model : FarmModel
            The farm's model. If it has no economics, the link is evaluated over 17 years at a discount rate of 4%, with
            energy at 130 per MWh. If it has scenarios, their mean wind and economics are used.
        layout : Layout
            The farm's turbines.

        Returns
        -------
        TransmissionResult
            All designs, best first.
        """
        return self._choose(*self._farm(model, layout), self.distance_km)

    def sweep(
        self,
        model: FarmModel,
        layout: Layout,
        *,
        distance_km: Iterable[float] | None = None,
        capacity_mw: Iterable[float] | None = None,
    ) -> "pd.DataFrame":
        """Find the best design of each technology over a range of distances and farm capacities.

        Parameters
        ----------
        model : FarmModel
            The farm's model, as in `choose`.
        layout : Layout
            The farm's turbines.
        distance_km : iterable of float, optional
            The lengths of the export cables, in km. The default is this object's `distance_km`.
        capacity_mw : iterable of float, optional
            The rated powers of the farm, in MW. Each scales the farm's power duration curve. The default is the farm's
            own.

        Returns
        -------
        DataFrame
            One row for each `distance_km`, `farm_mw` and technology that can serve them. `chosen` marks the best
            technology. The other columns are those of `TransmissionResult.designs`, without `dominated`.
        """
        import pandas as pd

        (terms, wind, own), rows = self._farm(model, layout), list["pd.DataFrame"]()
        distances = column("distance_km", self.distance_km if distance_km is None else list(distance_km), above=0)
        capacities = column("capacity_mw", own if capacity_mw is None else list(capacity_mw), above=0, at_most=1e5)
        for mw, km in product(capacities.tolist(), distances.tolist()):
            try:
                found = self._choose(terms, wind._replace(power=wind.power * mw / own), mw, km, is_brief=True).designs
            except InputError as error:
                if not rows and (mw, km) == (capacities[-1], distances[-1]):
                    raise
                note(f"left out of the sweep: {error}")
                continue
            best = found.drop_duplicates("technology").drop(columns="dominated")
            rows.append(best.assign(distance_km=km, farm_mw=mw, chosen=best.index == 0))
        table = pd.concat(rows, ignore_index=True)
        return table[[*table.columns[-3:], *table.columns[:-3]]]

    def _farm(self, model: FarmModel, layout: Layout) -> tuple[Economics, DurationCurves, float]:
        """Return the farm's economics, its power duration curves for a range of wind speeds, and its capacity in MW."""
        if not isinstance(model, FarmModel):
            raise InputError(f"a link needs a FarmModel and a Layout, not {model!r}")
        if model.energy_model is not None:
            raise InputError(
                "a link is chosen from the farm's power in each flow case, which an energy_model does not give. "
                "To choose it under the built-in model, pass dataclasses.replace(model, energy_model=None)"
            )
        if model.economics is None:
            note("there are no economics, so the link is judged over 17 years at 4%, with energy at 130 per MWh")
        if model.scenarios:
            note("the link is judged under the scenarios' mean wind and terms. Its risk is that of its own uncertainty")
        if any(node is capex or node is net_aep for node in nodes_of_own_items(model)):
            note("the link is judged by the economics alone, without its effect on the model's own cost items")
        evaluation, scenarios = Evaluation.of(model, layout), model.prepared.scenarios
        terms = scenarios.mean_economics(scenarios.probability) or _THESIS_TERMS
        mw = float(values_of(capacity_mw, evaluation)[0])
        spread = max(4 * self.uncertainty.wind_speed, 1e-3)
        factors, shares = np.linspace(1 - spread, 1 + spread, _STRENGTHS if self.uncertainty.wind_speed else 3), []
        for factor in factors:  # each power is split between the two nearest levels, which keeps the energy
            kw, chance = model.prepared.wakes.powers(evaluation.farms, float(factor))
            lower, part = np.divmod(np.clip(kw / (1000 * mw), 0, 1) * (_LEVELS - 1), 1)
            both = np.append(lower, lower + 1).astype(np.int64), np.append(chance * (1 - part), chance * part)
            shares.append(np.bincount(*both, minlength=_LEVELS + 1)[:_LEVELS])
        return terms, DurationCurves(factors, np.linspace(0, mw * net_factor(terms), _LEVELS), np.array(shares)), mw

    def _choose(
        self, terms: Economics, wind: DurationCurves, mw: float, km: float, is_brief: bool = False
    ) -> TransmissionResult:
        """Rank all designs for `mw` MW over `km` km. With `is_brief`, keep no samples and make no fresh draws."""
        import pandas as pd

        from windopt_pymoo.studies.decisions import dominated

        designs = list_designs(self.catalogue, mw, km, self.grid_kv)
        if len(designs) * self.samples > _MOST_OUTCOMES:
            raise InputError(f"{len(designs)} designs allow at most {_MOST_OUTCOMES // len(designs):,} samples")
        futures, fresh = (
            LinkSamples(terms, self.uncertainty, self.catalogue, km, wind, self.samples, self.seed + each)
            for each in (0, 2**32)
        )
        goal = self._bound(self._objective.expression, futures, designs)
        gains, rows = np.empty((len(designs), self.samples)), []
        for index, design in enumerate(designs):
            found = futures.of(design)
            gains[index] = found.npv
            rows.append(
                design.description
                | {"objective": _value(goal, found), "npv": found.npv.mean(), "npv_std": found.npv.std()}
                | {"capex": found.capex.mean(), "loss_mwh": sum(found.losses.values())}
                | {f"capex_{name}": cost * terms.capex_factor for name, cost in design.costs.items()}
                | {f"loss_{name}_mwh": loss for name, loss in found.losses.items()}
            )
        table = pd.DataFrame(rows).assign(dominated=dominated(gains, every=False).any(axis=1))
        # A criterion that wants more NPV never prefers a dominated design, but it may tie with one.
        order = np.lexsort([table["dominated"], self._objective.sign * table["objective"]])
        table = table.iloc[order].reset_index(drop=True)
        has_regret = any(getattr(node, "needs_ideals", False) for node in nodes_of(self._objective.expression))
        again = None if has_regret or is_brief else _value(goal, fresh.of(designs[order[0]]))
        kept = gains[order[~table["dominated"]] if not is_brief else []]
        return TransmissionResult(
            table, str(self._objective.expression), again, mw, futures.energy, kept, terms.capex_factor
        )

    def _bound(self, node: Expression, futures: LinkSamples, designs: list[LinkDesign]) -> Expression:
        """Return the objective, or a part of it, in a form that can be evaluated.

        A bare metric becomes its expected value, and a regret is measured against the best design of each sample.
        """
        if isinstance(node, Metric):
            return expected(node)
        if not isinstance(node, Criterion):
            return map_operands(node, lambda operand: self._bound(operand, futures, designs))
        if not node.needs_ideals:
            return node
        best = np.full(self.samples, -np.inf)
        for found in map(futures.of, designs):
            best = np.maximum(best, node.sign * outcomes_of(node.operand, cast(Evaluation, _Draws(found)))[:, 0])
        return node.against(node.sign * best)


def _value(goal: Expression, found: Outcome) -> float:
    return float(values_of(goal, cast(Evaluation, _Draws(found)))[0])
