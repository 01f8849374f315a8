"""The type and the hub height of each turbine, also where a public database gives them in its own way."""

import re
from collections.abc import Sequence

import numpy as np

from windopt_pymoo.core.checks import Floats
from windopt_pymoo.errors import InputError, note
from windopt_pymoo.farm.modes import machines_of
from windopt_pymoo.farm.turbine import Turbine
from windopt_pymoo.io.layouts.vocabulary import is_just_turbine, letters_of, unused_columns
from windopt_pymoo.io.messages import first_few
from windopt_pymoo.io.tables import columns
from windopt_pymoo.io.tables.numbers import GAPS
from windopt_pymoo.io.tables.table import Table
from windopt_pymoo.io.tables.writing import unescaped

# A type must be one of the study's names. A model is the maker's name, which the study need not use.
_MODEL = ("model", "turbinemodel", "modelo")
_REGISTERED_MODEL = ("tmodel", "typebetegnelse", "typedesignation", "typenbezeichnung", "generatormodel")

TYPE = columns.TYPE._replace(aliases=" ".join(each for each in columns.TYPE.aliases.split() if each not in _MODEL))
HUB_HEIGHT = columns.HUB_HEIGHT.with_aliases(
    "thh heighthub navhjde navhoejde navhojd ashoogte hauteurmoyeu nabenhohe nabenhoehe nabenhohederwindenergieanlage"
)

_UNKNOWN_MODELS = {*GAPS, "-9999", "missing", "unknown", "ukendt", "unbekannt"}
_UNKNOWN_HEIGHTS = (-9999, -999, -99, 0)
_DIAMETER = "(?:trd|(?:rotor)?diameter|rotordurchmesser(?:windenergieanlage)?)m?"
_SAME_SIZE = 0.03  # by which a database's diameter may differ from that of the study's type


def take_types(table: Table, turbines: Sequence[Turbine]) -> tuple[list[str] | None, Table]:
    """Return each row's type, and the table without their column among the unused ones.

    `turbines` are the study's types, or none where there is no study.
    """
    names = [turbine.name for turbine in turbines]
    if "type" in table:
        types = list(table.texts("type"))
        is_a_kind = set(types) == {"node"} or (bool(names) and all(map(is_just_turbine, types)))
        if not is_a_kind or set(types) <= set(names):
            return types, table
    model_columns = unused_columns(table, "|".join([*_MODEL, *_REGISTERED_MODEL]))
    if not model_columns or "type" in table.reading.columns:
        return None, table

    heading = next(iter(model_columns))
    cells = [cell.strip() for cell in model_columns[heading]]
    models = [unescaped(cell) if cell in names or cell.lower() not in _UNKNOWN_MODELS else "" for cell in cells]
    return _types_of_models(table.source, heading, models, turbines), table.without_unused(heading)


def _types_of_models(source: str, heading: str, models: list[str], turbines: Sequence[Turbine]) -> list[str] | None:
    names = [turbine.name for turbine in turbines]
    distinct = list(dict.fromkeys(models))
    if not any(distinct):
        return None
    listed = first_few([f"'{model}'" if model else "unknown" for model in distinct], 8)
    if not names:
        if all(distinct) and (len(distinct) > 1 or letters_of(heading) in _MODEL):
            return models
        note(
            f"{source}: the models in '{heading}' are not taken as types: {listed}. "
            f"To take them, set columns: {{type: {heading}}}"
        )
        return None

    by_letters = {letters_of(name): name for name in names}
    types = [model if model in names else by_letters.get(letters_of(model)) for model in models]
    if None not in types:
        return [str(each) for each in types]
    machine, *others = machines_of(turbines)
    if others:
        raise InputError(
            f"'{heading}' has the models {listed}, and the study has the types {', '.join(names)}. "
            "Name each type as its model, or add a column type"
        )
    note(f"{source}: every turbine is taken as the study's '{machine.name}', though '{heading}' has {listed}")
    return None


def hub_heights(table: Table, types: Sequence[str] | None, turbines: Sequence[Turbine]) -> Floats | None:
    """Return the hub heights in m, or None if none is given. An unknown height is taken from the turbine's type."""
    if "hub_height" not in table:
        return None
    heading = table.columns["hub_height"].heading
    if heading == "hub_height":  # in a layout that was written for this package, a gap is a slip
        return table.numbers("hub_height")
    written, factor = table.as_written("hub_height")
    is_unknown = np.isnan(written) | np.isin(written, _UNKNOWN_HEIGHTS)
    heights = written * factor
    if is_unknown.all():
        note(f"{table.source}: '{heading}' has no known value, so each turbine has the hub height of its type")
        return None

    for row in np.flatnonzero(is_unknown).tolist():
        turbine = _turbine_in(row, types, turbines)
        is_alike = ~is_unknown if types is None else ~is_unknown & (np.array(types) == types[row])
        candidates = [turbine.hub_height] if turbine else np.unique(heights[is_alike])
        if len(candidates) != 1:
            raise InputError(
                f"line {table.lines[row]}: '{heading}' is unknown. Fill it in; or, for the heights of the types, "
                "set columns: {hub_height: null}"
            )
        heights[row] = candidates[0]
    if is_unknown.any():
        taken = ", ".join(f"{height:g} m" for height in np.unique(heights[is_unknown]))
        origin = "their type" if turbines else "the others of their type"
        note(
            f"{table.source}: '{heading}' is unknown for {is_unknown.sum()} of {len(heights)} turbines, "
            f"which get the hub height of {origin}: {taken}"
        )
    return heights


def note_other_diameters(table: Table, types: Sequence[str] | None, turbines: Sequence[Turbine]) -> None:
    """Give a note if the layout states a rotor diameter other than that of the type, which is the one used."""
    for heading, cells in unused_columns(table, _DIAMETER).items():
        for row, cell in enumerate(cells):
            turbine = _turbine_in(row, types, turbines)
            written = re.fullmatch(r"\s*([1-9]\d*(?:\.\d+)?) ?m?\s*", cell.replace(",", "."))
            if turbine and written and abs(float(written[1]) / turbine.diameter - 1) > _SAME_SIZE:
                note(
                    f"{table.source}: line {table.lines[row]} has a rotor of {float(written[1]):g} m under "
                    f"'{heading}', but the {turbine.diameter:g} m of the study's '{turbine.name}' are used"
                )
                return


def _turbine_in(row: int, types: Sequence[str] | None, turbines: Sequence[Turbine]) -> Turbine | None:
    if types is None:
        machines = machines_of(turbines)
        return machines[0] if len(machines) == 1 else None
    return next((turbine for turbine in turbines if turbine.name == types[row]), None)
