"""An export link as a farm's NPV sees it."""

from dataclasses import dataclass

from windopt_pymoo.core.checks import amounts, check_float, check_optional


@dataclass(frozen=True, kw_only=True)
class ExportLink:
    """The cost and the loss of an export link that has already been chosen.

    Give it to a `FarmModel`, so that the farm's capex and net energy include the link. `TransmissionResult.export`
    makes one from the best design of a transmission study.

    Parameters
    ----------
    cost : float, default 0
        The investment. It is counted in the item ``grid_links`` of the capex. [currency]
    loss_share : float, default 0
        The fraction of the collected energy that is lost in the link or through its failures, in [0, 1]. [unitless]
    capacity_mw : float, optional
        The greatest rated power that the link accepts. By default there is no limit. [MW]

    Examples
    --------
    >>> wo.ExportLink(cost=90e6, loss_share=0.03)
    ExportLink(cost=90000000.0, loss_share=0.03, capacity_mw=None)
    """

    cost: float = 0.0
    loss_share: float = 0.0
    capacity_mw: float | None = None

    def __post_init__(self) -> None:
        amounts(self, "cost")
        check_float("loss_share (a fraction)", self.loss_share, at_least=0, at_most=1)
        check_optional("capacity_mw", self.capacity_mw, above=0)
