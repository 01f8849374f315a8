"""The choices of a farm with one type: each is a base type at one hub height, together with its modes."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from windopt_pymoo.farm.turbine import Turbine
from windopt_pymoo.metrics.rules import base_types
from windopt_pymoo.space.lattice import Ints
from windopt_pymoo.space.placement import EMPTY


class Families:
    """Groups of variants, of which one farm may use only one. Each of `members` is [variant, (type, height step)]."""

    def __init__(self, members: list[Ints], n_types: int, n_steps: int) -> None:
        self.members = members
        self._family_of = np.zeros((n_types, n_steps), dtype=np.int64)
        self._variant_of = np.empty((len(members), n_types, 2), dtype=np.int32)  # the variant that a type becomes
        for family, variants in enumerate(members):
            self._family_of[variants[:, 0], variants[:, 1]] = family
            self._variant_of[family] = variants[0]
            self._variant_of[family, variants[:, 0]] = variants

    def __len__(self) -> int:
        return len(self.members)

    @classmethod
    def of(cls, turbines: Sequence[Turbine]) -> "Families":
        """Group the variants of some types by their base type and hub height."""
        groups: dict[tuple[int, float], list[tuple[int, int]]] = {}
        for index, base in enumerate(base_types(turbines).tolist()):
            for step, height in enumerate(turbines[index].hub_heights):
                groups.setdefault((base, height), []).append((index, step))
        members = [np.array(variants, dtype=np.int32) for variants in groups.values()]
        return cls(members, len(turbines), max(len(each.hub_heights) for each in turbines))

    def used_by(self, slots: Ints) -> NDArray[np.int64]:
        """Return the family of each layout's first turbine, or `EMPTY` if it has none."""
        first = slots[np.arange(len(slots)), (slots[..., 0] != EMPTY).argmax(axis=1)]
        return np.where(first[:, 0] == EMPTY, EMPTY, self._family_of[first[:, 2], first[:, 3]])

    def imposed(self, slots: Ints, family: int) -> Ints:
        """Return slots whose turbines are all of one family. A type that belongs to it is kept."""
        alike = slots.copy()
        alike[..., 2:] = self._variant_of[family, slots[..., 2]] * (slots[..., :1] != EMPTY)
        return alike
