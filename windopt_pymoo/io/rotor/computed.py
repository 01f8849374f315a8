"""Polars by NeuralFoil, with a cache on the disk."""

import hashlib
import os
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

import numpy as np

from windopt_pymoo.core.checks import check_float
from windopt_pymoo.errors import InputError, extra_module
from windopt_pymoo.io.archive import read_archive, write_archive
from windopt_pymoo.io.text import replacing
from windopt_pymoo.rotor.airfoil import Airfoil
from windopt_pymoo.rotor.polar import Polar

_ALPHA, _REYNOLDS = (each.ravel() for each in np.meshgrid(np.arange(-20, 25.1, 0.5), 1e4 * 10 ** (np.arange(17) / 4)))


def compute_polar(airfoil: Airfoil, *, n_crit: float = 9.0) -> Polar:
    """Compute the lift and drag of an airfoil with NeuralFoil, which comes with the extra ``rotor``.

    Each polar is cached in the folder ``windopt_pymoo/polars``, under ``XDG_CACHE_HOME`` or else under ``~/.cache``.

    Parameters
    ----------
    airfoil : Airfoil
        The airfoil, which must have coordinates.
    n_crit : float, default 9
        XFOIL's amplification exponent at which the boundary layer becomes turbulent, from 0 to 18. The usual value
        of 9 stands for a clean blade in smooth air. Use less for a rougher blade.

    Returns
    -------
    Polar
        The coefficients from -20° to 25° in steps of 0.5°, at 17 Reynolds numbers from 10⁴ to 10⁸. Each point has
        NeuralFoil's `confidence`, from 0 to 1.

    Raises
    ------
    InputError
        If the airfoil has no coordinates, or NeuralFoil is not installed.

    References
    ----------
    .. [1] Sharpe and Hansman (2025), "NeuralFoil: An airfoil aerodynamics analysis tool using physics-informed
       machine learning".
    """
    if not isinstance(airfoil, Airfoil) or airfoil.coordinates is None:
        raise InputError("a polar is computed from an Airfoil that has coordinates")
    try:
        settings = repr((version("neuralfoil"), check_float("n_crit", n_crit, at_least=0, at_most=18)))
    except PackageNotFoundError:
        settings = str(extra_module("neuralfoil", "rotor"))
    key = hashlib.sha256(settings.encode() + np.concatenate([airfoil.coordinates.ravel(), _ALPHA, _REYNOLDS]).tobytes())
    path = (
        Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache").expanduser()
        / f"windopt_pymoo/polars/{key.hexdigest()[:32]}.zip"
    )
    with suppress(InputError):  # one that is missing or damaged is made anew
        return Polar(_ALPHA, reynolds=_REYNOLDS, **read_archive(path))
    aero = extra_module("neuralfoil", "rotor").get_aero_from_coordinates(
        airfoil.coordinates.copy(), _ALPHA, _REYNOLDS, n_crit=n_crit
    )
    found = {"cl": aero["CL"].clip(-10, 10), "cd": aero["CD"].clip(0, 5), "confidence": aero["analysis_confidence"]}
    with suppress(OSError, InputError):  # with no writable cache, it is computed each time
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as draft:
            write_archive(draft, found)
    return Polar(_ALPHA, reynolds=_REYNOLDS, **found)
