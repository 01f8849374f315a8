"""The options of every table reader."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields

import numpy as np

from windopt_pymoo.core.checks import column
from windopt_pymoo.errors import InputError, suggest
from windopt_pymoo.io.aliases import KeywordArguments


@dataclass(frozen=True, kw_only=True)
class Reading:
    """The choices that a table may leave open.

    Parameters
    ----------
    columns : mapping, optional
        The heading of some columns, such as {"speed": "Anemometer 2"}. A unit may follow: "V80 [knots]". None
        says that the table has no such column.
    sheet : str, optional
        The name of a workbook's sheet.
    decimal : {".", ","}, optional
        The decimal mark, where the numbers leave it open.
    encoding : str, optional
        The encoding of a text file, such as "cp1250".
    missing : sequence of float
        Further codes for a gap in a time series or a map.
    """

    columns: Mapping[str, str | None] = field(default_factory=dict)
    sheet: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    missing: Sequence[float] = ()

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"decimal must be '.' or ',', not {self.decimal!r}")
        if not isinstance(self.columns, Mapping):
            raise InputError('columns must be a mapping, such as {"speed": "Anemometer 2"}')
        if np.size(self.missing):
            column("missing", self.missing)

    @classmethod
    def of(cls, options: KeywordArguments, strict: bool = False) -> "Reading":
        """Remove the table options from `options`, and return them. With `strict`, any other option is an error."""
        names = [each.name for each in fields(cls)]
        reading = cls(**{name: options.pop(name) for name in names if name in options})
        for name in options if strict else ():
            raise InputError(f"a table has no option '{name}'. {suggest(name, names)}")
        return reading

    def refuse(self, kind: str) -> None:
        """Raise if a table option was given for a `kind` of file that is not a table."""
        for name in (name for name, value in vars(self).items() if value):
            raise InputError(f"{name} is an option of tables, not of {kind}")
