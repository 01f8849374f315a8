"""The best NPV that keeps the noise down at a house, with a mutation of one's own that turns the whole farm."""

from dataclasses import replace

import numpy as np
from pymoo.core.mutation import Mutation

import windopt_pymoo as wo

HOUSE = 503_900, 4_700_450


@wo.metric
def noise_db(farm):
    """105 dB(A) from each hub, spread over a sphere, with 2 dB per km lost to the air."""
    layout = farm.layout
    distance = np.sqrt((layout.x - HOUSE[0]) ** 2 + (layout.y - HOUSE[1]) ** 2 + layout.hub_height**2)
    return 10 * np.log10(np.sum(10 ** ((105 - 11 - 0.002 * distance) / 10) / distance**2))


class TurnOrMove(Mutation):
    """One child in five is turned about its centre. The algorithm's repair brings strays back onto the site."""

    def _do(self, problem, X, random_state, **kwargs):
        children = wo.LayoutMutation()._do(problem, X, random_state=random_state)
        for row in np.flatnonzero(random_state.random(len(X)) < 0.2):
            layout = problem.decode(X[row])
            points = layout.x + 1j * layout.y
            turned = points.mean() + (points - points.mean()) * np.exp(1j * random_state.normal(0, 0.03))
            children[row] = problem.encode(wo.Layout(turned.real, turned.imag, layout.type, layout.hub_height))
        return children


model = replace(wo.Study.from_name("example-npv").model, cables=None)
problem = wo.LayoutProblem(
    model, n_turbines=(8, 20), min_spacing_diameters=3, cell_size=10, maximize=wo.npv, subject_to=noise_db <= 36
)
search = wo.BGA(pop_size=40, crossover=wo.CastroCrossover(), mutation=TurnOrMove())
result = wo.solve(problem, search, generations=30, seed=1)

print(
    f"{len(result.layout)} turbines give {result.energy.aep_mwh:,.0f} MWh and an NPV of {result.objectives[0]:,.0f} €"
)
print(f"The house hears {noise_db.evaluate(model, result.layout):.1f} dB(A)")
