"""Measures the speed of some work, in a way that stays reliable with a coarse clock."""

CLOCK_TICK = 1 / 64
"""Seconds between the ticks of `time.monotonic` on Windows. Work that is shorter may seem to take no time."""

_ENOUGH_SECONDS = 3 * CLOCK_TICK
_MOST_GROWTH = 4.0


class Pace:
    """Units of work per second, from which the next piece of work can be sized.

    Pieces are added up until they span several ticks of the clock. Until then, the rate rises only to a safe lower
    bound. It never rises more than fourfold from one piece to the next.

    Parameters
    ----------
    rate : float
        A low first guess, in units per second.
    """

    def __init__(self, rate: float) -> None:
        self.rate = rate
        self._units = self._seconds = 0.0
        self._is_measured = self._has_typical_piece = False

    def record(self, units: float, seconds: float, is_typical: bool = True) -> None:
        """Update the rate from one piece of work. A piece is not typical if overhead takes most of its time."""
        self._units += units
        self._seconds += seconds
        self._has_typical_piece |= is_typical
        highest = _MOST_GROWTH * self.rate
        if self._seconds < _ENOUGH_SECONDS:
            at_least = self._units / (self._seconds + CLOCK_TICK)
            self.rate = min(max(self.rate, at_least), highest)
            return
        measured = self._units / self._seconds
        if self._has_typical_piece or measured > self.rate or not self._is_measured:
            self.rate = min(measured, highest)
        self._units = self._seconds = 0.0
        self._is_measured, self._has_typical_piece = True, False
