"""A fast approximation of the exact solver, in which moving a turbine changes only the pairs that include it.

Each turbine variant makes wakes with one typical Ct. Wakes then do not depend on each other, so they can be added and
removed one by one. Every superposition rule becomes a sum: a wake adds a polynomial of its deficit to the receiving
turbine's total for that direction. One more polynomial per direction, which covers all wind speeds, converts the root
of that total to lost energy.

If Ct is constant and the superposition is `linear` or `squared`, the only approximation is the fit of that polynomial.
"""

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.farm.turbine import Curve
from windopt_pymoo.incremental.probe_farm import typical_turbulence
from windopt_pymoo.wakes.base import WakePoint
from windopt_pymoo.wakes.flows import SortedFlowCases
from windopt_pymoo.wakes.pairs import Variants
from windopt_pymoo.wakes.reach import SMALLEST_CT, cone_of
from windopt_pymoo.wakes.solver import Solver
from windopt_pymoo.wakes.superposition import SUPERPOSITIONS

WINDOW = 8
"""The number of directions that a kernel computes at once."""

BEARINGS = 2048
"""The number of steps per full turn in `Surrogate.before`, the table that finds directions by bearing."""

HEIGHT, DIAMETER, SPEED_UP, CT, PARAMETERS = range(5)
"""The columns of `Surrogate.variants`."""

_DEGREE = 5

# The deficit at a wake's source, as a fraction of that at the turbine behind it. It is fitted to exact results for sums
# of squares. In a plain sum, a deep deficit comes from many weak wakes, and the fit is better without it.
_SOURCE_DEFICIT = 0.55
_CTS = np.geomspace(SMALLEST_CT, 1, 200)
_SPEED_STEP = 0.25  # the width in m/s of the speed bins for a wind with very many distinct speeds


class Surrogate(NamedTuple):
    """The tables from which the kernels of the `incremental` package compute wake losses.

    Direction d + D/2 is the opposite of d, and D is a multiple of `WINDOW`. Arrays over directions repeat their
    first window at the end, so that a window can start anywhere.
    """

    directions: int  # D
    east: NDArray[np.float32]  # [direction]: where the wind blows to
    north: NDArray[np.float32]
    before: NDArray[np.int16]  # [step from -1/4 to 5/4 turn]: the directions with a smaller bearing, unwrapped
    variants: Annotated[NDArray[np.float32], 2]  # [variant, column]
    gross: Floats  # [variant], MWh
    loss: NDArray[np.float32]  # [variant, (the root where losses begin, coefficients), direction]; flat in a kernel
    deepest: float  # the root beyond which the loss stays level
    series: tuple[float, float, float, float]  # this and `roots` are as in `PairSum`
    roots: int
    cone: tuple[float, float]  # the half-width in m at the rotor, and its growth, of the widest wake
    ti: float
    formula: int = 0  # the place of its wake model among those of the scenarios


def build_surrogate(
    solver: Solver, flows: SortedFlowCases, keys: NDArray[np.complex128], most_directions: int
) -> Surrogate:
    """Build the surrogate for the variants in `keys` (type + 1j x hub height), in the wind `flows`.

    The wake model, the curves and the atmosphere are those of `solver`. `most_directions`, a multiple of 8, limits the
    number of directions.
    """
    variants, gross = solver.variants_and_gross(keys)
    if flows is not solver.flows:
        powers = (
            solver.curves[t].power_at(flows.speed * up) for t, up in zip(variants.type, variants.speed_up, strict=True)
        )
        gross = np.array([power @ flows.weight for power in powers])
    ti = typical_turbulence(solver)
    bearing, speed, weight = _fold_wind(flows, most_directions)
    series, roots, deficit_of = SUPERPOSITIONS[solver.wake.superposition].pair_sum
    fine = np.linspace(0, 4, 4001)
    deepest = float(fine[np.argmax(deficit_of(fine) >= _deepest_deficit(solver, variants, roots, ti))])
    root = deepest * np.linspace(0, 1, 97) ** 2
    rows, losses, cones = [], [], []
    for variant, turbine_type in enumerate(variants.type):
        curve, parameters = solver.curves[turbine_type], tuple(variants.parameters[variant].tolist())
        free = speed * variants.speed_up[variant]
        ct = _typical_thrust(curve, free, weight.sum(axis=0))
        strengths = _wake_strengths(solver, parameters, ct, ti)
        waked = _waked_speeds(curve, free, deficit_of(root), strengths, _SOURCE_DEFICIT if roots else 0.0)
        losses.append(_fit_loss(root, weight @ (curve.power_at(free)[:, None] - curve.power_at(waked))))
        diameter, rotor = variants.diameter[variant], float(variants.diameter.max() / 2 / variants.diameter[variant])
        negligible = 3e-4 if roots else 5e-5  # small wakes add up in a plain sum
        start, growth = cone_of(solver.formula, parameters, (ct, ct), rotor, ti, negligible)
        cones.append((start * diameter, growth))
        rows.append([variants.height[variant], diameter, variants.speed_up[variant], ct, *parameters])

    def wrapped(values: Floats) -> NDArray[np.float32]:
        return np.ascontiguousarray(np.concatenate([values, values[..., :WINDOW]], axis=-1), dtype=np.float32)

    steps = np.arange(-BEARINGS // 4, BEARINGS * 5 // 4 + 4) * (360 / BEARINGS)
    before = np.searchsorted(np.concatenate([bearing - 360, bearing, bearing + 360]), steps) - len(bearing)
    start, growth = np.max(cones, axis=0).tolist()
    return Surrogate(
        directions=len(bearing),
        east=wrapped(np.sin(np.radians(bearing))),
        north=wrapped(np.cos(np.radians(bearing))),
        before=before.astype(np.int16),
        variants=np.array(rows, dtype=np.float32),
        gross=gross,
        loss=wrapped(np.array(losses)),
        deepest=deepest,
        series=(float(series[0]), float(series[1]), float(series[2]), float(series[3])),
        roots=roots,
        cone=(start, growth),
        ti=ti,
    )


def _deepest_deficit(solver: Solver, variants: Variants, roots: int, ti: float) -> float:
    """Return the deficit up to which the loss is fitted, which is that of a few wakes at three diameters."""
    ct = min(max(curve.ct.max() for curve in solver.curves), 1.0)
    at = WakePoint(*np.array([[3], [0], [0.5], [max(ct, SMALLEST_CT)], [ti]]))
    single = max(np.max(solver.wake.deficit(at, *row)) for row in variants.parameters.tolist())
    return float(np.clip(single * (1.5 if roots else 2.2), 0.3, 0.97))


def _fold_wind(flows: SortedFlowCases, most_directions: int) -> tuple[Floats, Floats, Floats]:
    """Return the bearings to which the wind blows, in opposite pairs, the speeds, and weights [bearing, speed]."""
    toward = np.round(flows.case_directions + 180, 6) % 360
    axes = np.unique(np.round(toward[flows.weight > 0] % 180, 6))
    if 2 * len(axes) > most_directions:
        axes = np.arange(most_directions // 2, dtype=np.float64) * (360 / most_directions)
    while len(axes) < WINDOW or 2 * len(axes) % WINDOW:  # fill the widest gap with an axis that has no wind
        gaps = np.diff(axes, append=axes[0] + 180)
        axes = np.sort(np.append(axes, (axes + gaps / 2)[gaps.argmax()] % 180))
    bearing = np.concatenate([axes, axes + 180])

    speed, column = np.unique(flows.speed, return_inverse=True)
    if len(speed) > 200:
        column = np.unique(flows.speed // _SPEED_STEP, return_inverse=True)[1]
        mass = flows.weight + 1e-300
        speed = np.bincount(column, mass * flows.speed) / np.bincount(column, mass)

    # A case between two bearings is shared between them.
    ring = np.concatenate([[bearing[-1] - 360], bearing, [bearing[0] + 360]])
    lower, share = np.divmod(np.interp(toward, ring, np.arange(-1, len(bearing) + 1)), 1)
    weight = np.zeros((len(bearing), len(speed)))
    for offset, part in ((0, 1 - share), (1, share)):
        np.add.at(weight, ((lower.astype(np.int64) + offset) % len(bearing), column), flows.weight * part)
    return bearing.astype(np.float64), speed, weight


def _typical_thrust(curve: Curve, free: Floats, weight: Floats) -> float:
    """Return the mean Ct over the `free` speeds, weighted by the energy that wakes cost at each."""
    ct = np.clip(curve.ct_at(0.98 * free), SMALLEST_CT, 1)  # most sources are a little waked themselves
    cost = weight * np.abs(curve.power_at(free) - curve.power_at(free * (1 - 0.15 * ct)))
    return float(np.average(ct, weights=cost + 1e-12 * weight))


def _wake_strengths(solver: Solver, parameters: tuple[float, ...], typical_ct: float, ti: float) -> Floats:
    """Return the deficit across a wake at each of `_CTS`, relative to that at the typical Ct."""
    ct = np.append(_CTS, typical_ct)
    at = WakePoint(np.full(1, 8.0), np.linspace(0, 4, 81), np.full(1, 0.5), ct[:, None], ti)
    across = np.clip(solver.wake.deficit(at, *parameters), 0, 1).sum(axis=1) + 1e-30
    return across[:-1] / across[-1]


def _waked_speeds(curve: Curve, free: Floats, deficits: Floats, strengths: Floats, at_source: float) -> Floats:
    """Return the speeds [free speed, deficit] of a turbine that has one of the `deficits` at the typical Ct.

    A deep wake usually comes from a row of turbines, whose sources are waked nearly as deeply. Above the rated speed,
    that raises their Ct, and so the wake is stronger than the Ct at the free speed suggests. `at_source` is the
    sources' deficit, as a fraction of the turbine's own.
    """
    free = free[:, None]
    least = strength = np.interp(curve.ct_at(free), _CTS, strengths)
    for _ in range(4):
        source_speed = free * np.maximum(1 - at_source * strength * deficits, 0)
        strength = np.maximum(np.interp(curve.ct_at(source_speed), _CTS, strengths), least)
    return free * np.maximum(1 - strength * deficits, 0)


def _fit_loss(root: Floats, lost: Floats) -> Floats:
    """Fit one variant's `Surrogate.loss` to samples [direction, root]. Shallow wakes are usual, so they weigh most."""
    noticeable = np.abs(lost) > 1e-9 * np.abs(lost).max(axis=1, keepdims=True)
    onset = root[np.maximum(noticeable.argmax(axis=1) - 1, 0)]  # above rated speed, a shallow wake costs nothing
    emphasis = 1 / (root + 0.03)
    basis = np.maximum(root - onset[:, None], 0)[..., None] ** np.arange(1, _DEGREE + 1) * emphasis[:, None]
    return np.vstack([onset, (np.linalg.pinv(basis) @ (lost * emphasis)[..., None])[..., 0].T])
