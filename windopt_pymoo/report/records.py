"""The data from which reports and figures are made. The layers above fill them, so no report imports those layers."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from windopt_pymoo.farm.layout import Layout

if TYPE_CHECKING:
    import pandas as pd

    from windopt_pymoo.problems.layout import LayoutProblem

JsonObject = dict[str, Any]
"""A mapping that can be written as JSON, such as the summary of a layout. Its keys depend on the study."""


class SearchResult(Protocol):
    """What reports and figures read of a `Result`. A `SavedResult` has a `summary` in place of the `problem`."""

    @property
    def layout(self) -> Layout: ...
    @property
    def objectives(self) -> list[float]: ...
    @property
    def front(self) -> Sequence[tuple[Layout, list[float]]]: ...
    @property
    def start(self) -> tuple[Layout, list[float]] | None: ...
    @property
    def history(self) -> "pd.DataFrame": ...
    @property
    def problem(self) -> "LayoutProblem": ...


class Leader(NamedTuple):
    """The combination with the best median in one case of a comparison. From `key` on, these are its best run's."""

    label: str
    median: float
    key: str
    problem: "LayoutProblem"
    layout: Layout
    summary: JsonObject
