"""The scenarios of a model whose `wake` is a list of wake models."""

from collections import Counter
from collections.abc import Sequence

from windopt_pymoo.core.checks import as_tuple
from windopt_pymoo.economics.scenarios import Scenario, ScenarioProduct
from windopt_pymoo.errors import InputError
from windopt_pymoo.wakes.base import WakeModel, wake_model


class WakeScenarios(ScenarioProduct):
    """Some equally likely wake models, each combined with all of the `declared` scenarios, if there are any.

    The scenarios of one wake model stand together, in the order of `names`.
    """

    def __init__(self, wakes: Sequence[WakeModel], declared: Sequence[Scenario]) -> None:
        for each in declared:
            if each.wake is not None:
                raise InputError(
                    f"wake lists several models, so scenario '{each.name}' cannot have a wake of its own. "
                    "Name the wake models in one of the two places"
                )
        self.declared = declared
        self.names = _distinct_names(wakes)
        by_wake = [Scenario(name, wake=wake) for name, wake in zip(self.names, wakes, strict=True)]
        factors = [by_wake, declared] if declared else [by_wake]
        super().__init__(*factors)


def declared_scenarios(scenarios: Sequence[Scenario]) -> Sequence[Scenario]:
    """Return a model's scenarios as they were given, before they were combined with a list of wake models."""
    return scenarios.declared if isinstance(scenarios, WakeScenarios) else scenarios


def checked_wakes(given: Sequence[WakeModel | str]) -> tuple[WakeModel, ...]:
    """Return the wake models of a list, in which a name stands for that model with its default parameters."""
    made = [wake_model(each) if isinstance(each, str) else each for each in given]
    wakes = as_tuple("wake", made, WakeModel)
    if not wakes:
        raise InputError("the list of wake models is empty")
    for index, wake in enumerate(wakes):
        if wake in wakes[:index]:
            raise InputError(
                f"wake lists {_name_of(wake)} twice with the same parameters. "
                "To give the models unequal weights, make each a scenario with a probability"
            )
    return wakes


def _name_of(wake: WakeModel) -> str:
    """Return the name that the wake model's own class declares, or else the name of that class."""
    return str(vars(type(wake)).get("name") or type(wake).__name__)


def _distinct_names(wakes: Sequence[WakeModel]) -> list[str]:
    """Return a name for each wake model. A name that is in use already gets a number, as in "jensen (2)"."""
    uses = Counter[str]()
    names = []
    for name in map(_name_of, wakes):
        uses[name] += 1
        names.append(name if uses[name] == 1 else f"{name} ({uses[name]})")
    return names
