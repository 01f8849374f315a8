"""Finds out whether an algorithm searches with the assisted operators or with the published ones."""

from pymoo.core.algorithm import Algorithm

from windopt_pymoo.algorithms.bga import BGA
from windopt_pymoo.algorithms.islands import Islands
from windopt_pymoo.algorithms.zones import ZoneSearch
from windopt_pymoo.operators.assisted import AssistedMutation


def is_assisted(algorithm: Algorithm | None) -> bool | None:
    """Return whether an algorithm's operators are assisted, or None if it has no such choice.

    Islands and zones answer for the algorithm that they run. A genetic algorithm is judged by its mutation.
    """
    if isinstance(algorithm, Islands | ZoneSearch):
        return is_assisted(getattr(algorithm, "_inner", algorithm.algorithm))  # `setup` may give it other operators
    if isinstance(algorithm, BGA) and "mutation" in algorithm._given:
        return isinstance(algorithm._given["mutation"], AssistedMutation)
    mutation = getattr(getattr(algorithm, "mating", None), "mutation", None)
    if mutation is None:
        return getattr(algorithm, "assisted", None)
    return isinstance(mutation, AssistedMutation)
