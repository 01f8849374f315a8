"""A slow solver in float64 that follows the published equations literally and shares no code with the package."""

from math import acos, atan, cos, exp, gamma, hypot, log, pi, prod, radians, sin, sqrt

import numpy as np
from scipy.special import chndtr

OVERLAPPING = ("jensen", "park2", "frandsen", "serrano", "turbopark", "niayifar")
WITH_CRESPO = ("niayifar", "blondel2020", "blondel2023")
GAUSSIAN = ("bastankhah", "iea37", "turbopark", "niayifar")
CGI7 = [(0, 0, 1 / 4), *((side * sqrt(2 / 3), 0, 1 / 8) for side in (-1, 1))]
CGI7 += [(side * sqrt(1 / 6), up * sqrt(1 / 2), 1 / 8) for side in (-1, 1) for up in (-1, 1)]


def root(value):
    return sqrt(max(value, 0))


def lens(apart, wake, rotor):
    if apart >= wake + rotor:
        return 0
    if apart <= abs(wake - rotor):
        return 1 if wake >= rotor else (wake / rotor) ** 2
    a = acos((apart**2 + rotor**2 - wake**2) / (2 * apart * rotor))
    b = acos((apart**2 + wake**2 - rotor**2) / (2 * apart * wake))
    return (rotor**2 * (a - sin(2 * a) / 2) + wake**2 * (b - sin(2 * b) / 2)) / (pi * rotor**2)


def expansion(ct, limit):
    return sqrt(1 / 2 + 1 / (2 * sqrt(1 - min(ct, limit))))


def sigma_of(name, s, ct, ti, k):
    """In diameters, for the Gaussian and super-Gaussian wakes."""
    if name == "turbopark":
        a, b = 1.5 * ti, 0.8 * ti / sqrt(ct)
        t = a + b * s
        p, q = sqrt(1 + t**2), sqrt(1 + a**2)
        return 0.25 * expansion(ct, 0.96) + 0.04 * ti / b * (p - q - log((p + 1) * a / ((q + 1) * t)))
    if name == "blondel2020":
        return (0.17 * ti + 0.005) * s + 0.2 * expansion(ct, 0.999)
    if name == "blondel2023":
        return (0.28 * ti + 0.01) * s + 0.1 * (1 + ct) * expansion(ct, 0.999)
    if name == "iea37":
        return 0.0324555 * s + 1 / sqrt(8)
    return {"bastankhah": k, "niayifar": 0.3837 * ti + 0.003678}[name] * s + 0.2 * expansion(ct, 0.899)


def radius_of(name, s, ct, ti, k):
    """In diameters, for the models whose added turbulence, blockage or overlap the tests check."""
    if name == "mosetti":
        return expansion(ct, 0.899) / 2 + k * s
    return 1 / 2 + k * s if name == "jensen" else 2 * sigma_of(name, s, ct, ti, k)


def deficit(name, x, r, d, rotor, ct, ti, k):
    """Lengths are in m. The top hats that are published with an overlap have it here; `rotor` is 0 for a point."""
    s, q = x / d, sqrt(1 - min(ct, 0.899))
    beta = (1 + q) / (2 * q)
    if name in ("jensen", "park2"):
        return (1 - root(1 - ct)) / (1 + 2 * k * s) ** 2 * lens(r, d / 2 + k * x, rotor)
    if name == "mosetti":
        a = (1 - q) / 2
        r1 = d / 2 * sqrt((1 - a) / (1 - 2 * a))
        return 2 * a / (1 + k * x / r1) ** 2 if r < r1 + k * x else 0
    if name in ("frandsen", "serrano"):
        w = (1 + 2 * k * s) * (sqrt(beta) if name == "frandsen" else 1)
        return (1 - root(1 - 2 * ct / w**2)) / 2 * lens(r, w * d / 2, rotor) ** (1 if name == "frandsen" else 0.5)
    if name in GAUSSIAN:
        sigma = sigma_of(name, s, ct, ti, k)
        return (1 - root(1 - ct / (8 * sigma**2))) * exp(-((r / d) ** 2) / (2 * sigma**2))
    if name in ("blondel2020", "blondel2023"):
        sigma, n = sigma_of(name, s, ct, ti, k), 2.41 + 3.11 * exp(-0.68 * s)
        if name == "blondel2023":
            f = 10.7286 - 8.9691 * ct + 8.5939 * ct**2 - 8.2635 * ct**3
            n = 2 + f * exp((1.68 * exp(-25.98 * ti) - 1.06) * s)
        depth = 2 ** (2 / n - 1) - root(2 ** (4 / n - 2) - n * ct / (16 * gamma(2 / n) * sigma ** (4 / n)))
        return depth * exp(-((r / d) ** n) / (2 * sigma**2))
    if name == "larsen":
        ct = min(ct, 0.96)
        de = d * sqrt((1 / sqrt(1 - ct) + 1) / 2)
        r96 = 0.435449861 * exp(0.797853685 * ct**2 - 0.124807893 * ct + 0.136821858) * (15.6298 * ti + 1) * d
        x0 = 9.6 * d / ((2 * r96 / de) ** 3 - 1)
        radius = de / 2 * ((x + x0) / x0) ** (1 / 3)
        return 35 / 18 * ct * (d / (2 * radius)) ** 2 * (1 - (r / radius) ** 1.5) ** 2 if r < radius else 0
    if name == "ishihara":
        sigma = 0.11 * ct**1.07 * ti**0.2 * s + 0.23 * ct**-0.25 * ti**0.17
        a, b, c = 0.93 * ct**-0.75 * ti**0.17, 0.42 * ct**0.6 * ti**0.2, 0.15 * ct**-0.25 * ti**-0.7
        return exp(-((r / d) ** 2) / (2 * sigma**2)) / (a + b * s + c / (1 + s) ** 2) ** 2
    assert name == "zhang"
    added = 0.29 * s ** (-1 / 3) * sqrt(1 - root(1 - ct))
    radius, p = d * (0.5 + k * s * hypot(ti, added) / ti), (pi**2 - 4) / (3 * pi**2 - 16)
    depth = p - root(p**2 - pi**2 * ct * (d / (2 * radius)) ** 2 / (3 * pi**2 - 16))
    return depth * (1 + cos(pi * r / radius)) if r < radius else 0


def combine(rule, free, wakes):
    """`wakes` are (deficit, the source's free speed, the source's waked speed)."""
    pairs = [(d, waked if rule.startswith("rotor_") else reference) for d, reference, waked in wakes]
    return {
        "linear": free - sum(u * d for d, u in pairs),
        "squared": free - sqrt(sum((u * d) ** 2 for d, u in pairs)),
        "energy": root(free**2 - sum(u**2 * (1 - (1 - d) ** 2) for d, u in pairs)),
        "geometric": free * prod(1 - d for d, _ in pairs),
        "dominant": free * (1 - max((d for d, _ in pairs), default=0)),
    }[rule.removeprefix("rotor_")]


def averaged(name, average, x, aside, rise, d, rotor, ct, ti, k):
    """One wake's deficit over a rotor whose hub is `aside` and `rise` m from the axis."""
    r = hypot(aside, rise)
    if average == "hub" or rotor == 0:
        return deficit(name, x, r, d, 0, ct, ti, k)
    if average == "cgi7":
        return sum(
            w * deficit(name, x, hypot(aside + a * rotor, rise + b * rotor), d, 0, ct, ti, k) for a, b, w in CGI7
        )
    if name in GAUSSIAN:
        sigma = d * sigma_of(name, x / d, ct, ti, k)
        a, b = rotor**2 / (2 * sigma**2), r**2 / (2 * sigma**2)
        return deficit(name, x, 0, d, 0, ct, ti, k) * chndtr(2 * a, 2, 2 * b) / a
    if name == "mosetti":
        return deficit(name, x, 0, d, 0, ct, ti, k) * lens(r, d * radius_of(name, x / d, ct, ti, k), rotor)
    return deficit(name, x, r, d, rotor, ct, ti, k)


def crespo(s, ct, ambient):
    return 0.73 * ((1 - root(1 - ct)) / 2) ** 0.8325 * ambient**0.0325 * s**-0.32


def frandsen_rise(s, r, ct, ambient):
    added = 1 / (1.5 + 0.8 * hypot(s, r) / sqrt(ct))
    angle, widest = atan(r / s), (atan(1 / s) + radians(10)) / 2
    return exp(-((angle / widest) ** 2)) * (hypot(ambient, added) - ambient) if angle < widest else 0


def self_similar(s, r, ct):
    def z(x):
        return 1 - x / sqrt(1 + x**2)

    x = 2 * abs(s)
    w = min(max((z(1) - z(x)) / (z(1) - z(6)), 0), 1)
    far, near = 1.116 + 0.06489 * sin((ct - 0.4911) / 0.1577), 1.336 - 1.524 * ct + 2.627 * ct**2 - 1.381 * ct**3
    c, u = ct * (w * far + (1 - w) * near), 2 * sqrt(2) * r / (0.4897 + 0.672 * x)
    return (0.246 * c + 0.0586 * c**2 + 0.0883 * c**3) * z(x) * (2 * exp(-u) / (1 + exp(-2 * u))) ** (8 / 9)


def solve(
    name, rule, x, y, height, turbines, direction, free, ti=0.1, k=0.05,
    *, rotor_average=None, added_turbulence=None, blockage=None, has_radius=True,
):  # fmt: skip
    """The speed, turbulence intensity and power at each position. A position whose turbine is None is a flow point.

    Unless the model `has_radius`, a rotor is in a wake's turbulence if and only if its hub is.
    """
    average = rotor_average or ("overlap" if name in OVERLAPPING else "hub")
    added_turbulence = added_turbulence or ("crespo" if name in WITH_CRESPO else "none")
    east, north = -sin(radians(direction)), -cos(radians(direction))
    order = np.argsort(x * east + y * north)
    along, across, height = (x * east + y * north).tolist(), (x * north - y * east).tolist(), list(map(float, height))
    (speeds, local, power), slowing = np.zeros((3, len(x))), np.zeros(len(x))

    def wake_on(i, j, ct, rotor):
        case = turbines[i].diameter, rotor, ct, local[i], k
        place = name, average, along[j] - along[i], across[j] - across[i]
        direct = averaged(*place, height[j] - height[i], *case)
        return hypot(direct, averaged(*place, height[j] + height[i], *case)) if name == "turbopark" else direct

    def in_diameters(i, j):
        d = turbines[i].diameter
        return (along[j] - along[i]) / d, hypot(across[j] - across[i], height[j] - height[i]) / d

    def turbulence_at(j, upwind, rotor):
        added = []
        for i, ct in upwind.items() if added_turbulence != "none" else ():
            s, r = in_diameters(i, j)
            if added_turbulence == "frandsen":
                added.append(frandsen_rise(s, r, ct, ti))
            else:
                share = lens(r, radius_of(name, s, ct, local[i], k), has_radius * rotor / turbines[i].diameter)
                added.append(crespo(s, ct, ti) * share)
        return min(ti + sum(added) if added_turbulence == "frandsen" else hypot(ti, max(added, default=0)), 1)

    def blockage_at(j, thrust):
        total = 0
        for i, ct in thrust.items():
            s, r = in_diameters(i, j)
            if along[j] - along[i] < -1e-6:
                total += free[i] * self_similar(s, r, ct)
            elif along[j] - along[i] > 1e-6 and r > radius_of(name, s, ct, local[i], k):
                total -= free[i] * self_similar(s, r, ct)
        return total

    for _ in range(30):
        thrust = {}
        for j in order:
            rotor = turbines[j].diameter / 2 if turbines[j] else 0
            upwind = {i: ct for i, ct in thrust.items() if along[j] - along[i] > 1e-6}
            wakes = [
                (min(wake_on(i, j, ct, rotor), 1), free[j if name == "turbopark" else i], speeds[i])
                for i, ct in upwind.items()
            ]
            speeds[j] = max(max(combine(rule, free[j], wakes), 0) - slowing[j], 0)
            local[j] = turbulence_at(j, upwind, rotor)
            if turbines[j]:
                curve = turbines[j].curve
                on_curve = min(speeds[j], curve.speed[-1]) if free[j] <= curve.speed[-1] else speeds[j]
                power[j] = np.interp(on_curve, curve.speed, curve.power_kw, 0, 0)
                if (ct := min(float(np.interp(on_curve, curve.speed, curve.ct, 0, 0)), 1)) > 0:
                    thrust[j] = ct
        before, slowing = slowing, np.array([blockage_at(j, thrust) if blockage else 0 for j in range(len(x))])
        if np.abs(slowing - before).max() < 1e-7:
            return speeds, local, power
    raise ArithmeticError("the blockage does not converge")


def hub_speeds(*arguments, **options):
    """`turbines` and `free` have an entry for each position."""
    return solve(*arguments, **options)[0]
