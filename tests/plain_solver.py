"""A slow solver in float64 that follows the published equations literally and shares no code with the package."""

from math import acos, cos, exp, hypot, pi, prod, radians, sin, sqrt

import numpy as np


def root(value):
    return sqrt(max(value, 0))


def lens(apart, wake, rotor):
    if apart >= wake + rotor:
        return 0
    if apart <= abs(wake - rotor):
        return min(wake / rotor, 1) ** 2
    a = acos((apart**2 + rotor**2 - wake**2) / (2 * apart * rotor))
    b = acos((apart**2 + wake**2 - rotor**2) / (2 * apart * wake))
    return (rotor**2 * (a - sin(2 * a) / 2) + wake**2 * (b - sin(2 * b) / 2)) / (pi * rotor**2)


def deficit(name, x, r, d, rotor, ct, ti, k):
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
    if name in ("bastankhah", "iea37"):
        sigma = k * s + 0.2 * sqrt(beta) if name == "bastankhah" else 0.0324555 * s + 1 / sqrt(8)
        return (1 - root(1 - ct / (8 * sigma**2))) * exp(-((r / d) ** 2) / (2 * sigma**2))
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


def hub_speeds(name, rule, x, y, height, turbines, direction, free, ti=0.1, k=0.05):
    """`turbines` and `free` have an entry for each position."""
    east, north = -sin(radians(direction)), -cos(radians(direction))
    speeds, thrust = {}, {}
    for j in np.argsort(x * east + y * north):
        wakes = []
        for i in speeds:
            dx, dy = x[j] - x[i], y[j] - y[i]
            if (along := dx * east + dy * north) > 1e-6 and thrust[i] > 0:
                r = hypot(dx * north - dy * east, height[j] - height[i])
                d = deficit(name, along, r, turbines[i].diameter, turbines[j].diameter / 2, thrust[i], ti, k)
                wakes.append((min(d, 1), free[i], speeds[i]))
        speeds[j] = max(combine(rule, free[j], wakes), 0)
        thrust[j] = min(np.interp(speeds[j], turbines[j].curve.speed, turbines[j].curve.ct, 0, 0), 1)
    return np.array([speeds[j] for j in range(len(x))])
