"""The layout problems, for any pymoo algorithm."""

from dataclasses import replace
from typing import Any, Self, TextIO

from windopt_pymoo.core.display import as_html, as_plain_text
from windopt_pymoo.errors import InputError, suggest
from windopt_pymoo.farm.layout import Layout
from windopt_pymoo.metrics.spec import ProblemSpec
from windopt_pymoo.problems.base import BaseLayoutProblem
from windopt_pymoo.problems.description import one_line, sections_of, title_of
from windopt_pymoo.problems.variants import remade
from windopt_pymoo.space.encoding import BinaryEncoding


class LayoutProblem(BaseLayoutProblem):
    """Where to put turbines, how many, and of which type and height, as a vectorised pymoo problem.

    A turbine is up to four integer genes: column, row, type and height step. `F` has the objectives to
    maximise, negated, and then those to minimise. `G` has the site, the spacing, the count, objectives that are
    not finite, each of `subject_to` (a vector has a column for each element), and the capacity of the substations if
    that is limited. Roads and cables are estimates here; `solve` gives its result their final design.

    Parameters
    ----------
    model : FarmModel
        The model under which layouts are evaluated. Its site needs a boundary, unless `positions` are given.
    n_turbines : int or (int, int)
        The number of turbines, or the lowest and the highest number. It includes the `fixed` ones.
    min_spacing : float, optional
        The least distance between turbines, in m. If neither spacing is given, it is twice the largest rotor diameter,
        as in the IEA Wind Task 37 case studies.
    min_spacing_diameters : float, optional
        The least distance in diameters of the larger of the two rotors. If both spacings are given, both hold.
    cell_size : float, optional
        Turbines stand at the centres of square cells with this side, in m. The default is 1. Small cells cost no extra
        time or memory. Those of at most 1 m stand for free positions, so the polish of `solve` may leave their centres.
    positions : array_like, optional
        The permitted [x, y] positions in m, in place of cells.
    maximize, minimize : Expression, str, or a sequence or dict of them, optional
        The objectives. The keys of a dict name them. With neither, `aep` is maximised.
    subject_to : Constraint, str, or a sequence or dict of them, optional
        The constraints besides the site, the spacing and the count, such as ``capacity_mw <= 70``. The keys of a dict
        name them.
    start : Layout, optional
        A layout that seeds the search. If it is feasible, `solve` returns nothing worse. It may hold the fixed turbines
        or leave them out: a turbine within 1 cm of a fixed one is taken to be that turbine, and the others are added.
        `worst_gain` is measured against it.
    fixed : Layout, optional
        Turbines of the farm that never move, such as those that are built already. They keep their exact positions,
        types, hub heights and IDs, count in every metric, and have no genes. New turbines keep the spacing from them,
        but they need not respect the site or the spacing themselves.
    pattern : {"grid", "rows"}, optional
        With "grid", the turbines stand on nodes of a grid whose origin, angle, spacings and skew the search chooses.
        With "rows", they stand on parallel straight lines, with at least three turbines to a row on average. Fixed
        turbines are exempt. It cannot be combined with `positions`.
    one_type : bool, default False
        Whether all turbines have the same type and hub height, which the search chooses. The modes of a type count as
        that type. Fixed turbines are exempt.
    spacing_ellipse : dict, optional
        An ellipse around each turbine, in which no other may stand. `along` and `across` are its half-axes in rotor
        diameters, and `direction` is that of the first, in degrees as the wind's. It is a constraint with the name
        "spacing ellipse", and the least distance holds too.

    Attributes
    ----------
    model : FarmModel
        The model. If another is assigned, the whole problem is made again for it.
    start : Layout or None
        The starting layout, with any fixed turbines first. It may be assigned too. To change any other argument, use
        `replace`.

    Raises
    ------
    InputError
        Among other causes, if no way is found to fit the lowest number of turbines on the site.

    Examples
    --------
    Energy against the number of turbines, for a `model` whose site has a boundary:

    >>> problem = wo.LayoutProblem(model, n_turbines=(4, 16), maximize=wo.aep, minimize=wo.n_turbines)  # doctest: +SKIP
    >>> problem.objective_names  # doctest: +SKIP
    ['aep', 'n_turbines']
    """

    def replace(self, **changes: Any) -> Self:
        """Make a new problem with some arguments changed.

        Parameters
        ----------
        **changes
            Any arguments of `LayoutProblem`, including `model` and `start`. Each takes the place of the whole old
            argument, and None restores its default. The other arguments are kept. A kept `start` still holds the
            turbines that were `fixed`, which can move if they are fixed no longer.

        Returns
        -------
        LayoutProblem
            A problem of the same class, with the attributes of any subclass. This problem is not changed.

        Raises
        ------
        InputError
            If a name is not that of an argument, or the new arguments make no valid problem.

        Examples
        --------
        >>> problem = wo.Study.from_name("example").problem
        >>> problem.replace(n_turbines=(10, 15), subject_to=wo.capacity_mw <= 50)
        <LayoutProblem: 10 to 15 turbines, maximize aep, 1 constraint>
        """
        known = {"model", "start", *self._arguments}
        for name in (name for name in changes if name not in known):
            raise InputError(f"a problem has no argument '{name}'. {suggest(name, known)}")
        arguments: dict[str, Any] = {"model": self.model, "start": self.start} | changes
        other = remade(self, **arguments)
        other._has_checked_directions = False
        return other

    def pprint(self, ostream: TextIO | None = None) -> None:
        """Print the model, the variables, the objectives, and the constraints with their names and sizes.

        Parameters
        ----------
        ostream : file, optional
            Where to write the text, as in Pyomo. The default is standard output.
        """
        print(as_plain_text(title_of(self), sections_of(self)), file=ostream)

    def _set_start(self, start: Layout | None) -> None:
        super()._set_start(start)
        if self.prepared.spec.gains:
            self._measure_gains_against_start()

    def _measure_gains_against_start(self) -> None:
        self.prepared = replace(self.prepared, spec=self.prepared.spec.with_gains_on(self.start))

    def _one_line(self) -> str:
        return one_line(self)

    def _repr_html_(self) -> str:
        return as_html(title_of(self), sections_of(self))

    def _with_scenario_optima(self) -> ProblemSpec:
        from windopt_pymoo.algorithms.scenario_optima import with_scenario_optima  # the one import that points up

        return with_scenario_optima(self)


class BinaryLayoutProblem(LayoutProblem):
    """A `LayoutProblem` with one true-or-false gene per cell, which says whether a turbine stands there.

    This is the encoding of Mosetti et al. and Grady et al., and it suits pymoo's own binary operators.

    Parameters
    ----------
    model : FarmModel
        The model under which layouts are evaluated. It must have one turbine type, with one hub height.
    cell_size : float, optional
        The side of a cell, in m. The site may have not many more than 10,000 cells, so the default of 1 is seldom large
        enough.
    n_turbines, min_spacing, min_spacing_diameters, positions, maximize, minimize, subject_to, start, fixed
        These are as in `LayoutProblem`.

    Raises
    ------
    InputError
        If there are too many cells, or there is a choice of types or hub heights.

    References
    ----------
    .. [1] Mosetti, Poloni and Diviacco (1994), "Optimization of wind turbine positioning in large windfarms by
       means of a genetic algorithm". :doi:`10.1016/0167-6105(94)90080-9`
    .. [2] Grady, Hussaini and Abdullah (2005), "Placement of wind turbines using genetic algorithms".
       :doi:`10.1016/j.renene.2004.05.007`
    """

    _encoding_class = BinaryEncoding
