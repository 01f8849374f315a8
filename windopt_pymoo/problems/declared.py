"""The base of the package's problems, which are built from their arguments once."""

import inspect
from numbers import Real
from typing import Any, ClassVar

from numpy.typing import ArrayLike
from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem

from windopt_pymoo.core.display import brief, counted
from windopt_pymoo.errors import InputError
from windopt_pymoo.operators.base import mend_termination


def is_same(first: object, second: object) -> bool:
    """Return whether two arguments are the same object, or equal numbers."""
    return first is second or (isinstance(first, Real) and isinstance(second, Real) and first == second)


class DeclaredProblem(Problem):
    """A pymoo problem that refuses an assignment to one of its arguments, which it would otherwise ignore.

    A subclass may still use the same names for attributes of its own.
    """

    _argument_names: ClassVar[tuple[str, ...]] = ()
    _shown_arguments: ClassVar[tuple[str, ...]] = ()  # those that the problem offers as attributes

    def __setattr__(self, name: str, value: object) -> None:
        if name in self._argument_names and self._is_built and not self._is_declared_as(name, value):
            is_of_subclass = hasattr(self, name) and name not in self._shown_arguments
            if not is_of_subclass and not self._is_running_own_method():
                how = f": problem.replace({name}=...)" if hasattr(self, "replace") else " instead"
                raise InputError(f"{name} cannot be changed once a problem is made. Make a new problem with it{how}")
        super().__setattr__(name, value)

    def __repr__(self) -> str:
        return self._one_line() if self._is_built else object.__repr__(self)

    def __str__(self) -> str:
        return repr(self)

    def _one_line(self) -> str:
        sizes = {"gene": self.n_var, "objective": self.n_obj, "constraint": self.n_ieq_constr}
        return brief(self, *(counted(size, noun) for noun, size in sizes.items()))

    def evaluate(self, X: ArrayLike, *args: object, **kwargs: object) -> Any:
        """Evaluate rows of genes, with the same arguments and results as pymoo's `Problem.evaluate`.

        An algorithm passes itself to this method. So one that has none of this package's operators is prepared for
        integer genes here.
        """
        if (algorithm := kwargs.get("algorithm")) is not None:
            self._prepare_for(algorithm)
        return super().evaluate(X, *args, **kwargs)

    def _prepare_for(self, algorithm: Algorithm) -> None:
        """Adapt the algorithm's termination to integer genes."""
        mend_termination(algorithm)

    @property
    def _is_built(self) -> bool:
        return "n_var" in vars(self)

    def _is_declared_as(self, name: str, value: object) -> bool:
        """Return whether the argument `name` has this value already."""
        return name in vars(self) and is_same(vars(self)[name], value)

    def _is_running_own_method(self) -> bool:
        """Return whether the assignment comes from a method of this object, such as a subclass's `__init__`."""
        frame = inspect.currentframe()
        while frame is not None and frame.f_code.co_name in ("_is_running_own_method", "__setattr__"):
            frame = frame.f_back
        if frame is None or not frame.f_code.co_argcount:
            return False
        is_method = hasattr(type(self), frame.f_code.co_name)
        return is_method and frame.f_locals.get(frame.f_code.co_varnames[0]) is self
