"""`Energy`: the annual energy production of one layout, by turbine and by direction."""

from dataclasses import dataclass, field

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.core.display import brief, counted
from windopt_pymoo.evaluation.results import Evaluation
from windopt_pymoo.wakes.flows import HOURS_PER_YEAR


@dataclass(frozen=True, eq=False)
class Energy:
    """The annual energy production (AEP) of a layout, as `FarmModel.energy` gives it.

    Energies are in MWh per year of 8760 h. They include no losses other than wakes. With scenarios, they are expected
    values.

    Attributes
    ----------
    turbine_aep_mwh : ndarray
        The AEP of each turbine after wake losses, in the order of the layout.
    turbine_gross_aep_mwh : ndarray
        The AEP of each turbine without wakes. It comes from the model's wind and power curves, even if the model has an
        `energy_model`. The `efficiency` then includes whatever else differs between the two.
    directions : ndarray
        The distinct wind directions in degrees, in increasing order.
    direction_aep_mwh : ndarray
        The farm's AEP from each of `directions`, after wake losses. It is NaN under an `energy_model`.
    energy_model : str
        The name of the model's `energy_model`, if the AEP comes from one. Otherwise it is empty.
    blockage_loss_mwh : float
        The part of the wake losses that is due to blockage: the AEP without it, less the AEP with it.
    """

    turbine_aep_mwh: Floats
    turbine_gross_aep_mwh: Floats
    directions: Floats = field(repr=False)
    direction_aep_mwh: Floats = field(repr=False)
    energy_model: str = field(default="", repr=False)
    blockage_loss_mwh: float = field(default=0.0, repr=False)

    @property
    def aep_mwh(self) -> float:
        """The farm's AEP after wake losses, in MWh per year."""
        return float(self.turbine_aep_mwh.sum())

    @property
    def gross_aep_mwh(self) -> float:
        """The farm's AEP if no turbine stood in a wake, in MWh per year."""
        return float(self.turbine_gross_aep_mwh.sum())

    @property
    def efficiency(self) -> float:
        """The AEP divided by the gross AEP. It is 1 if the gross AEP is zero."""
        return self.aep_mwh / self.gross_aep_mwh if self.gross_aep_mwh else 1.0

    @property
    def mean_power_kw(self) -> float:
        """The farm's mean power after wake losses, in kW."""
        return self.aep_mwh * 1000 / HOURS_PER_YEAR

    def __repr__(self) -> str:
        turbines = counted(len(self.turbine_aep_mwh), "turbine")
        return brief(self, turbines, f"AEP {self.aep_mwh:,.1f} MWh", f"efficiency {self.efficiency:.4f}")


def energy_of(evaluation: Evaluation, row: int = 0) -> Energy:
    """Return the `Energy` of one layout of an evaluation. Its arrays are copies, which a user may change."""
    yields, turbines = evaluation.yields, slice(evaluation.farms.count[row])
    arrays = yields.net[row, turbines], yields.gross[row, turbines], evaluation.model.prepared.wakes.directions
    net, gross, directions, by_direction = (each.copy() for each in (*arrays, yields.by_direction[row]))
    outside = evaluation.model.prepared.outside
    return Energy(
        net, gross, directions, by_direction, outside.name if outside else "", float(evaluation.blockage_loss[row])
    )
