"""The elementary functions of expressions. NumPy's functions of the same names do the same."""

from collections.abc import Callable

from windopt_pymoo.metrics.expressions import Expression, Extremum, Function, Operand, wrap


def _function(name: str, meaning: str) -> Callable[[Operand], Expression]:
    def function(value: Operand) -> Expression:
        return Function(name, wrap(value))

    function.__name__ = function.__qualname__ = name
    function.__doc__ = f"""{meaning} of an expression, or of each element of a vector.

    Parameters
    ----------
    value : Expression, float or array_like
        The argument. A layout for which the result is undefined is infeasible.

    Returns
    -------
    Expression
        The function of `value`. ``np.{name}`` gives the same.

    Examples
    --------
    >>> 10 * wo.{name}(wo.capacity_mw)
    10 * {name}(capacity_mw)
    """
    return function


def _extremum(name: str, meaning: str) -> Callable[[Operand, Operand], Expression]:
    def function(first: Operand, second: Operand) -> Expression:
        return Extremum(name, wrap(first), wrap(second))

    function.__name__ = function.__qualname__ = name
    function.__doc__ = f"""The {meaning} of two expressions, element by element.

    Parameters
    ----------
    first, second : Expression, float or array_like
        The values, in one unit.

    Returns
    -------
    Expression
        The {meaning} value. ``np.{name}`` gives the same.

    Examples
    --------
    >>> wo.{name}(wo.capacity_mw - 50, 0)
    {name}(capacity_mw - 50, 0)
    """
    return function


sqrt = _function("sqrt", "The square root")
exp = _function("exp", "The exponential")
log = _function("log", "The natural logarithm")
log10 = _function("log10", "The logarithm to the base 10")
maximum = _extremum("maximum", "greater")
minimum = _extremum("minimum", "lesser")
