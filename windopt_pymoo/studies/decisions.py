"""A choice among given designs, from a matrix of their results in each scenario."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from windopt_pymoo.core.checks import Floats, check_float, column, float_array
from windopt_pymoo.core.display import brief, counted
from windopt_pymoo.economics.risk import RULES, expected_utility
from windopt_pymoo.economics.scenarios import checked_total
from windopt_pymoo.errors import InputError
from windopt_pymoo.farm.layout import Layout
from windopt_pymoo.metrics import criteria
from windopt_pymoo.metrics.expressions import Expression
from windopt_pymoo.metrics.metric import Metric
from windopt_pymoo.metrics.money import npv
from windopt_pymoo.metrics.parser import expressions
from windopt_pymoo.model.farm_model import FarmModel
from windopt_pymoo.studies.cross_model import require_model

_FIRST_LOOK = 256  # this many scenarios are compared first, which rules out most pairs of designs


class DecisionTable:
    """A decision matrix, which holds the result of each design in each scenario.

    Parameters
    ----------
    results : DataFrame, mapping or array_like
        Finite numbers in any one unit, with a row per design and a column per scenario. A mapping has the rows by name.
    probabilities : array_like, optional
        The probability of each scenario. They must be positive and add up to 1. By default they are equal.
    better : {"higher", "lower"}, default "higher"
        Which results are preferred.
    name : str, default "result"
        The name of the quantity, for figures.

    Attributes
    ----------
    results : DataFrame
        The matrix, with a row per design.
    probabilities : ndarray
        The probability of each scenario.

    Examples
    --------
    >>> table = wo.DecisionTable({"safe": [4, 4], "bold": [0, 10]})
    >>> table.criteria()["expected"].tolist()
    [4.0, 5.0]
    >>> table.choices()["maximin"]
    'safe'
    """

    def __init__(
        self, results: Any, probabilities: ArrayLike | None = None, *, better: str = "higher", name: str = "result"
    ) -> None:
        values = float_array("the results", list(results.values()) if isinstance(results, Mapping) else results)
        if values.ndim != 2 or not values.size or not np.isfinite(values).all():
            raise InputError("the results must be finite numbers, with a row per design and a column per scenario")
        if better not in ("higher", "lower"):
            raise InputError(f"better must be 'higher' or 'lower', not {better!r}")
        if isinstance(results, pd.DataFrame):
            self.results = pd.DataFrame(values, results.index, results.columns, copy=False)
        else:
            self.results = pd.DataFrame(values, list(results) if isinstance(results, Mapping) else None, copy=False)
        given = 1 / values.shape[1] if probabilities is None else probabilities
        self.probabilities = checked_total(
            "the probabilities", column("probabilities", given, rows=values.shape[1], above=0)
        )
        self.name, self._sign = name, 1 if better == "higher" else -1

    def __repr__(self) -> str:
        designs, scenarios = self.results.shape
        return brief(self, self.name, counted(designs, "design"), counted(scenarios, "scenario"))

    @classmethod
    def of(cls, model: FarmModel, layouts: Mapping[str, Layout], metric: Expression | str = npv) -> "DecisionTable":
        """Build the table of one metric for some layouts, over the scenarios of a model.

        Parameters
        ----------
        model : FarmModel
            The model, whose scenarios give the columns and their probabilities.
        layouts : mapping of str to Layout
            The designs by name.
        metric : Expression or str, default `npv`
            The quantity to tabulate. It also decides whether higher or lower results are better.

        Returns
        -------
        DecisionTable
            The table, in the unit of `metric`.

        Raises
        ------
        InputError
            If the metric is not finite for some layout and scenario.
        """
        require_model(model, "DecisionTable.of")
        expression, *others = expressions(metric)
        if others:
            raise InputError("a decision table is of one metric")
        if not isinstance(layouts, Mapping):
            raise InputError('give the layouts by name, as in {"dense": first, "sparse": second}')
        rows = [expression.by_scenario(model, layout) for layout in layouts.values()]
        frame = pd.DataFrame(rows, list(layouts), [each.name for each in model.prepared.scenarios.scenarios])
        for (design, scenario), value in frame.stack(future_stack=True).items():
            if not np.isfinite(value):
                raise InputError(
                    f"{expression} is {value} for '{design}' in the scenario '{scenario}'. Try npv or lcoe"
                )
        better = "lower" if criteria.maximin(expression)._sense() < 0 else "higher"
        return cls(frame, model.prepared.scenarios.probability, better=better, name=str(expression))

    def criteria(
        self, *, optimism: float = 0.5, share: float = 0.1, rho: float | None = None, threshold: float = 0
    ) -> pd.DataFrame:
        """Compute the value of each design under every decision criterion.

        Parameters
        ----------
        optimism : float, default 0.5
            The weight of the best result in `hurwicz`, from 0 to 1.
        share : float, default 0.1
            The probability of the worst tail in `cvar`.
        rho : float, optional
            The risk tolerance of `certainty_equivalent`, in the unit of the results. If it is given, the table also has
            the columns `certainty_equivalent` and `risk_premium`.
        threshold : float, default 0
            The result that separates a loss from a gain in `probability_of_loss`.

        Returns
        -------
        DataFrame
            One row per design and one column per criterion. All but `probability_of_loss` are in the unit of the
            results.
        """
        m = Metric(self.name, np.asarray, better=self._sign)
        made = [
            *(each(m) for each in (criteria.expected, criteria.laplace, criteria.maximin, criteria.maximax)),
            criteria.hurwicz(m, optimism),
            criteria.savage(m, self._sign * self._gains.max(axis=1)),
            criteria.cvar(m, share),
            *(each(m) for each in (criteria.p50, criteria.p90, criteria.std)),
            criteria.probability_of_loss(m, threshold),
            *([] if rho is None else [criteria.certainty_equivalent(m, rho)]),
        ]
        outcomes = self.results.to_numpy().T
        table = pd.DataFrame(
            {str(each).split("(")[0]: each.of(outcomes, self.probabilities) for each in made}, self.results.index
        )
        if rho is not None:
            table["risk_premium"] = self._sign * (table["expected"] - table["certainty_equivalent"])
        return table

    def choices(self, **parameters: float) -> pd.Series:
        """Find the design that each decision criterion prefers.

        Parameters
        ----------
        **parameters
            The arguments of `criteria`.

        Returns
        -------
        Series
            The name of the chosen design for each criterion. If designs tie, the first is chosen.
        """
        table = self.criteria(**parameters).drop(columns="risk_premium", errors="ignore")
        signs = [self._sign if name not in RULES or RULES[name].is_outcome else -1 for name in table]
        return (table * signs).idxmax()

    def expected_utility(self, rho: float, bounds: Sequence[float] | None = None) -> pd.Series:
        """Compute the expected exponential utility of each design.

        It ranks the designs as the certainty equivalent does, unless `rho` is so small that it rounds to 0 or 1.

        Parameters
        ----------
        rho : float
            The risk tolerance, in the unit of the results. An infinite value is neutral to risk.
        bounds : pair of float, optional
            The results at which the utility is 0 (the worse one) and 1 (the better one). The default is the extremes of
            the matrix.

        Returns
        -------
        Series
            The expected utility of each design, which has no unit.

        References
        ----------
        .. [1] Serrano González (2012), "Diseño óptimo de parques eólicos de gran dimensión incluyendo análisis de
           riesgos", Universidad de Sevilla, equation 76.
        """
        gains = self._gains
        low, high = (
            (gains.min(), gains.max()) if bounds is None else np.sort(self._sign * column("bounds", bounds, rows=2))
        )
        check_float("the distance between the bounds", high - low, above=0)
        tolerance = rho if rho in (np.inf, -np.inf) else criteria.checked_rho(rho)
        with np.errstate(over="ignore"):
            return pd.Series(expected_utility(gains, self.probabilities, tolerance, low, high), self.results.index)

    def dominance(self) -> pd.DataFrame:
        """List, for each design, the designs that dominate it.

        Returns
        -------
        DataFrame
            One row per design, with a list of names in each of three columns. A design under `simple` is never worse in
            any scenario. One under `first_order` is at least as likely to beat any level. One under `second_order` is
            at least as good for every risk-averse decision maker. Each must also be better somewhere.

        Examples
        --------
        >>> wo.DecisionTable({"low": [1, 2], "high": [3, 2]}).dominance()["simple"].tolist()
        [['high'], []]
        """
        gains, order = self._gains, np.argsort(self._gains, axis=0)
        reached = np.cumsum(self.probabilities[order], axis=0)
        levels = np.unique(np.append(0, reached.round(12)))
        middles = (levels[1:] + levels[:-1]) / 2
        ranked = np.take_along_axis(gains, order, axis=0)
        quantiles = np.column_stack(
            [r[np.searchsorted(p[:-1], middles)] for r, p in zip(ranked.T, reached.T, strict=True)]
        )
        tails = np.cumsum(quantiles * np.diff(levels)[:, None], axis=0)
        names, slack = self.results.index, 1e-12 * np.abs(gains).max()
        kinds = {"simple": gains, "first_order": quantiles, "second_order": tails}
        lists = {kind: [names[row].tolist() for row in dominated(each.T, slack)] for kind, each in kinds.items()}
        return pd.DataFrame(lists, names)

    @property
    def _gains(self) -> Floats:
        """The results with the axes [scenario, design], signed so that higher is better."""
        return self._sign * self.results.to_numpy().T


def dominated(gains: Floats, slack: float = 0.0, every: bool = True) -> NDArray[np.bool_]:
    """Return a mask [design, other] of whether the other design is nowhere worse and somewhere better.

    `gains` has the axes [design, scenario], and differences up to `slack` are ignored. If `every` is False, only the
    first dominating design is marked.
    """
    found = np.zeros((len(gains), len(gains)), dtype=bool)
    first = gains[:, :_FIRST_LOOK]
    for design, own in enumerate(gains):
        for other in np.flatnonzero((first >= first[design] - slack).all(axis=1)):
            if other != design and (lead := gains[other] - own).min() >= -slack and lead.max() > slack:
                found[design, other] = True
                if not every:
                    break
    return found
