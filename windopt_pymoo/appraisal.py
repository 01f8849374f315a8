"""What a layout costs and earns, with its roads and cables as finally designed."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from windopt_pymoo.batch import Batch
from windopt_pymoo.economics.returns import internal_rate, payback_time
from windopt_pymoo.errors import InputError
from windopt_pymoo.plant.network import Network

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Appraisal:
    """The money of one layout, from `FarmModel.appraise`.

    Attributes
    ----------
    capex_items : dict
        turbines (with towers), foundations, installation, roads, cables, substations, grid_links and other.
    net_aep_mwh : float
        What is sold each year: the AEP less downtime, other losses and `electrical_loss_mwh`.
    npv, lcoe, irr, payback, discounted_payback : float or None
        The LCOE is per MWh, the IRR a fraction, and paybacks are in years. Each is None without `economics`, and
        where the project has no such figure.
    roads, cables : Network or None
    foundations : tuple of str, or None
        Each turbine's technology, if the model has a choice.
    wake_loss_suffered_mwh, wake_loss_caused_mwh : float, and dict by neighbour
        What the neighbours take from this farm each year, and what it takes from each.
    """

    capex: float
    capex_items: dict[str, float] = field(repr=False)
    net_aep_mwh: float
    electrical_loss_mwh: float = field(repr=False)
    roads: Network | None = field(repr=False)
    cables: Network | None = field(repr=False)
    foundations: tuple[str, ...] | None = field(repr=False)
    wake_loss_suffered_mwh: float = field(repr=False)
    wake_loss_caused_mwh: dict[str, float] = field(repr=False)
    _batch: Batch = field(repr=False)
    npv: float | None = None
    lcoe: float | None = None
    irr: float | None = None
    payback: float | None = None
    discounted_payback: float | None = None

    @classmethod
    def _of(cls, batch: Batch) -> "Appraisal":
        batch.require_networks()
        model, planner, returns = batch.model, batch.model._plant.cables, {}
        if terms := model.economics:
            with np.errstate(all="ignore"):
                returns = {
                    "npv": terms._npv(batch.project),
                    "lcoe": terms._lcoe(batch.project),
                    "irr": internal_rate(terms._net_flows(batch.project)),
                    "payback": payback_time(terms._net_flows(batch.project)),
                    "discounted_payback": payback_time(terms._net_flows(batch.project, discounted=True)),
                }
        roads, drawing = batch.road_designs[0] if model.roads else None, batch.drawings[0] if planner else None
        assert not isinstance(roads, str)
        assert not isinstance(drawing, str)
        cheapest, names = batch.foundations[:, 0].argmin(axis=0), [each.name for each in model.neighbours]
        return cls(
            capex=float(batch.capex[0]),
            capex_items={name: float(cost[0]) for name, cost in batch.capex_items.items()},
            net_aep_mwh=float(batch.net_aep[0]),
            electrical_loss_mwh=float(batch.electrical.loss[0]),
            roads=roads,
            cables=planner.network(drawing, batch.sized[0]) if planner and drawing else None,
            foundations=tuple(model.foundations[i].name for i in cheapest) if model.foundations else None,
            wake_loss_suffered_mwh=float(batch.loss_suffered[0]) if names else 0.0,
            wake_loss_caused_mwh=dict(zip(names, batch.loss_caused[0].tolist(), strict=True)) if names else {},
            _batch=batch,
            **{name: float(value[0]) if math.isfinite(value[0]) else None for name, value in returns.items()},
        )

    @property
    def cash_flows(self) -> "pd.DataFrame":
        """A row per year from 0: each item, with payments negative; their sum `net`; and its present value."""
        import pandas as pd

        if (terms := self._batch.model.economics) is None:
            raise InputError("cash flows need a model with economics")
        project = self._batch.project
        table = pd.DataFrame({name: flow[0] for name, flow in terms._flows(project).items()}).rename_axis("year")
        table["net"], table["discounted"] = (terms._net_flows(project, each)[0] for each in (False, True))
        table["cumulative_discounted"] = table["discounted"].cumsum()
        return table
