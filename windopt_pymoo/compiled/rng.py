"""Random numbers for kernels: Steele, Lea and Flood's SplitMix64, seeded from a NumPy generator.

The whole state is one integer in an array, which is cheap to pass to a kernel and to store.
"""

import math

import numpy as np
from numpy.typing import NDArray

from windopt_pymoo.compiled.jit import inlined

RngState = NDArray[np.uint64]


def new_rng_state(generator: np.random.Generator | None) -> RngState:
    """Return a state that is seeded by the next number of `generator`, or by the system if that is None."""
    return np.random.default_rng(generator).integers(2**64, size=1, dtype=np.uint64)


@inlined
def uniform(rng: RngState) -> float:
    """Draw a number from [0, 1)."""
    z = rng[0] + np.uint64(0x9E3779B97F4A7C15)
    rng[0] = z
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((z ^ (z >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@inlined
def below(rng: RngState, stop: int) -> int:
    """Draw an integer from 0 to `stop` - 1."""
    return int(uniform(rng) * stop)


@inlined
def step(rng: RngState, shortest: float, longest: float) -> tuple[float, float]:
    """Draw a displacement (x, y) in any direction. Its length is log-uniform, so every scale is equally likely."""
    length = shortest * math.exp(uniform(rng) * math.log(longest / shortest))
    while True:
        x, y = 2 * uniform(rng) - 1, 2 * uniform(rng) - 1
        square = x * x + y * y
        if 1e-9 < square <= 1:
            scale = length / math.sqrt(square)
            return x * scale, y * scale
