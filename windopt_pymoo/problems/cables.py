"""The collector network of a given layout as a pymoo problem: Serrano González's (2012, 3.4.2) secondary search."""

import copy

import numpy as np
from numpy.typing import ArrayLike, NDArray

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.economics.cash_flows import net_factor
from windopt_pymoo.errors import InputError
from windopt_pymoo.evaluation.results import Evaluation
from windopt_pymoo.farm.layout import Layout
from windopt_pymoo.model.farm_model import FarmModel
from windopt_pymoo.operators.base import Operators
from windopt_pymoo.operators.cables import TreeCrossover, TreeMutation, TreeSampling
from windopt_pymoo.plant.cables.design import CableRouter
from windopt_pymoo.plant.cables.sizing import COST, LOAD, LOSS, Topology, Whole, size_up
from windopt_pymoo.plant.network import Network
from windopt_pymoo.problems.declared import DeclaredProblem
from windopt_pymoo.space.encoding import GeneArray


class CableProblem(DeclaredProblem):
    """The cable tree with the least investment plus present value of losses, as a pymoo problem.

    With n turbines, the first n genes are a permutation of them, counted from 0. Gene n + j says what the turbine in
    place j is joined to: substation s as s, or the turbine in an earlier place i as -1 - i. So any genes are a tree.
    `F` is in the currency of the model's costs. `G` is the overload of the cables and of the substations. Substations
    that are not fixed stand where the estimate of a layout search places them.

    `model.appraise(layout).cables` finds a better network sooner. This problem is for studies of the method.

    Parameters
    ----------
    model : FarmModel
        A model with `cables` whose coupling is not "ignored".
    layout : Layout
        The turbines to connect. They do not move.

    Raises
    ------
    InputError
        If the model has no such cables.

    References
    ----------
    .. [1] Serrano González (2012), "Diseño óptimo de parques eólicos de gran dimensión incluyendo análisis de
       riesgos", doctoral thesis, Universidad de Sevilla, section 3.4.2.
    """

    _argument_names = ("model", "layout")

    def __init__(self, model: FarmModel, layout: Layout) -> None:
        if not isinstance(model, FarmModel) or (planner := model.prepared.plant.cables) is None:
            raise InputError("a CableProblem needs a FarmModel with cables whose coupling is not 'ignored'")
        self._planner = planner
        evaluation = Evaluation(model, model.prepared.batch_of([layout]))
        self._load = planner.load_of(evaluation.farms)
        self._rms = evaluation.yields.rms_kw * net_factor(model.economics)
        xy = np.vstack([evaluation.topology.stations[0], evaluation.farms.points(0)])
        self._cable_router = CableRouter(planner.router, planner.catalogue, xy, self._load[0])
        self._distance = self._cable_router.star.distance
        self._stations, self._n = planner.stations, len(layout)
        self._to_grid = [
            planner.router.length_of(self._cable_router.to_grid.get(s, xy[:1])) for s in range(self._stations)
        ]
        lower = np.append(np.zeros(self._n), -np.arange(self._n))
        upper = np.repeat([self._n - 1, self._stations - 1], self._n)
        super().__init__(n_var=2 * self._n, n_obj=1, n_ieq_constr=2, xl=lower, xu=upper, vtype=int)

    def operators(self) -> Operators:
        """Make the thesis's operators for a genetic algorithm of pymoo.

        Returns
        -------
        dict
            New `sampling`, `crossover` and `mutation` objects, to pass as keyword arguments.
        """
        return {"sampling": TreeSampling(), "crossover": TreeCrossover(), "mutation": TreeMutation()}

    def _operators_with(self, prob: float, prob_var: float | None, assisted: bool) -> Operators:
        """Return the operators for an algorithm that sets the rates of mutation per individual and per gene."""
        return self.operators()

    def decode(self, x: ArrayLike) -> Network:
        """Convert one row of genes to a cable network.

        Parameters
        ----------
        x : array_like
            The 2n integer genes of a tree of n turbines.

        Returns
        -------
        Network
            The routed and sized cables. Links that would cross bend around each other.

        Raises
        ------
        InputError
            If the genes are not valid, or the tree cannot be laid without crossings.
        """
        parent = self._parents(np.atleast_2d(x))[:1]
        if (cables := self._cable_router.route(parent[0])) is None:
            raise InputError("this tree cannot be laid without crossings among the closed zones")
        network = self._planner.network(cables, self._sized(parent, cables.length[None])[0])
        return copy.deepcopy(network)  # otherwise it would share arrays with the `CableRouter`

    def _parents(self, X: GeneArray) -> Whole:
        """Check rows of genes, and return each node's parent [tree, node]. The substations are the first nodes."""
        n, stations = self._n, self._stations
        if X.dtype.kind not in "iu" or X.shape[1] != self.n_var or (self.xl > X).any() or (self.xu < X).any():
            raise InputError(f"a tree has {self.n_var} whole genes between xl and xu. Use **problem.operators()")
        order, joins = X[:, :n].astype(np.int64), X[:, n:].astype(np.int64)
        if (np.sort(order, axis=1) != np.arange(n)).any():
            raise InputError(f"the first {n} genes must name each turbine once. Use **problem.operators()")
        targets = np.where(joins >= 0, joins, stations + np.take_along_axis(order, np.maximum(-1 - joins, 0), axis=1))
        parent = np.zeros((len(X), stations + n), np.int64)
        np.put_along_axis(parent, stations + order, targets, axis=1)
        return parent

    def _sized(self, parent: Whole, length: NDArray[np.float64]) -> NDArray[np.float64]:
        """Choose the equipment of trees whose links have the given `length` [tree, node] in m, by `size_up`."""
        load, rms = self._load.repeat(len(parent), axis=0), self._rms.repeat(len(parent), axis=0)
        return size_up(self._planner.catalogue, Topology(parent, length, np.empty((0, 0, 2))), load, rms)

    def _evaluate(self, X: GeneArray, out: dict[str, Floats], *args: object, **kwargs: object) -> None:
        stations, catalogue = self._stations, self._planner.catalogue
        parent = self._parents(X)
        length = self._distance[np.arange(parent.shape[1]), parent]
        length[:, :stations] = self._to_grid
        sized = self._sized(parent, length)
        fixed = sum(each.cost for each in self._planner.collector.substations)
        out["F"] = (sized[..., COST] + catalogue.energy_value * sized[..., LOSS]).sum(axis=1) + fixed
        shares = sized[:, 2 * stations :, LOAD] / catalogue.capacity, sized[:, :stations, LOAD] / catalogue.limit
        out["G"] = np.column_stack([np.maximum(share - 1, 0).sum(axis=1) for share in shares])
