"""Converts other common spellings of a study's values into the form that its keys declare.

Only what is unambiguous is changed: a number written as text, one item in place of a list, and the case of a fixed
word. Anything else is left as it is, for validation to accept or refuse.
"""

from collections.abc import Iterable
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from windopt_pymoo.config.keys.base import Name, Section
from windopt_pymoo.config.keys.farm import WakeSection
from windopt_pymoo.config.keys.plant import CablesSection
from windopt_pymoo.config.keys.risk import DistributionSection, SamplingSection
from windopt_pymoo.config.keys.study import StudyFile
from windopt_pymoo.errors import InputError, note
from windopt_pymoo.io.aliases import PlainData
from windopt_pymoo.io.tables.numbers import number_in
from windopt_pymoo.io.yaml import Document, Keys
from windopt_pymoo.wakes.base import CHOICES, WAKE_MODELS

_LOWER_CASE_WORDS = {
    *((WakeSection, key) for key in CHOICES),
    (CablesSection, "coupling"),
    (SamplingSection, "method"),
    (DistributionSection, "distribution"),
}
"""The keys that take one of some words in lower case. The objects that these sections become check the words."""

_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def standard_spelling(document: Document, value: PlainData, annotation: object, keys: Keys = ()) -> PlainData:
    """Return a copy of `value`, which stands at `keys`, that is spelt as its type `annotation` expects."""
    choices = _choices(annotation)
    if value is None or annotation is Any:
        return value
    if isinstance(value, list):
        return _list(document, value, choices, keys)

    single = [choice for choice in choices if get_origin(choice) is not list]
    lists = [choice for choice in choices if get_origin(choice) is list]
    if isinstance(value, dict):
        for choice in single:
            if _is_section(choice):
                return _section(document, value, choice, keys)
            if get_origin(choice) is dict:
                return _mapping(document, value, choice, keys)
    else:
        has_comma = isinstance(value, str) and "," in value
        is_several = has_comma and bool(lists) and float not in single  # "80,90" may be two values
        value = value if is_several else _scalar(document, value, single, keys)
        if any(_fits(value, choice) for choice in single) or (is_several and not _takes_text(lists)):
            return value

    if _fits(value, float) and keys and isinstance(keys[-1], int):  # a number is no point and no polygon
        return value
    for choice in lists:  # one item in place of a list
        (item_type,) = get_args(choice)
        item = standard_spelling(document, value, item_type, (*keys, 0))
        if any(_fits(item, each) for each in _choices(item_type)):
            return [item]
    return value


def _choices(annotation: object) -> list[Any]:
    """Return the members of a union other than None. A type that is not a union is its own only member."""
    if get_origin(annotation) is Annotated:
        return _choices(get_args(annotation)[0])
    if get_origin(annotation) in (Union, UnionType):
        return [choice for member in get_args(annotation) for choice in _choices(member)]
    return [] if annotation is NoneType else [annotation]


def _is_section(choice: object) -> bool:
    return get_origin(choice) is None and isinstance(choice, type) and issubclass(choice, Section)


def _takes_text(lists: list[object]) -> bool:
    return any(str in _choices(get_args(choice)[0]) for choice in lists)


def _fits(value: object, choice: object) -> bool:
    """Return whether a value has the outer form of a type that is not a union. Its items are not checked."""
    if _is_section(choice):
        return isinstance(value, dict)
    if choice is float:
        return type(value) in (int, float)
    return type(value) is (get_origin(choice) or choice)


def _type_depth(choice: object) -> int:
    """Return how deeply lists are nested in a type."""
    return 1 + _type_depth(get_args(choice)[0]) if get_origin(choice) is list else 0


def _value_depth(value: object) -> int:
    """Return how deeply lists are nested in a value, following the first item of each."""
    return 1 + _value_depth(next(iter(value), None)) if isinstance(value, list) else 0


def _list(document: Document, values: list[PlainData], choices: list[object], keys: Keys) -> PlainData:
    """Return a list in its standard spelling, with one level of nesting added or removed if its type needs that."""
    lists = sorted((choice for choice in choices if get_origin(choice) is list), key=_type_depth)
    if not lists:  # a list of one in place of its item
        is_one_item = len(values) == 1 and isinstance(values[0], dict | str)
        for choice in choices if is_one_item else ():
            item = standard_spelling(document, values[0], choice, keys)
            if _fits(item, choice):
                return item
        return values

    depth = _value_depth(values)
    choice = next((each for each in lists if _type_depth(each) >= depth), lists[-1])
    is_flat = not any(_value_depth(value) >= depth for value in values)
    if values and is_flat and _type_depth(choice) == depth + 1:  # such as one polygon in place of a list of them
        values = [values]
    (item_type,) = get_args(choice)
    return [standard_spelling(document, item, item_type, (*keys, index)) for index, item in enumerate(values)]


def _section(
    document: Document, given: dict[PlainData, PlainData], section: type[Section], keys: Keys
) -> dict[PlainData, PlainData]:
    """Return the keys and the values of a section in their standard spelling."""
    _refuse_split_numbers(document, given, keys)
    known = list(section.model_fields)
    if section is WakeSection:
        known += [name for model in WAKE_MODELS.values() for name in model.parameter_names()]
    if section is DistributionSection:
        known += [str(key).lower() for key in given]

    spelt = {}
    for key, value in given.items():
        name = _known_word(key, known)
        if name != key and (name in given or name in spelt):
            raise InputError(f"{document.place((*keys, key))}: this repeats the key '{name}'. Keep one")
        if (section, name) in _LOWER_CASE_WORDS and isinstance(value, str):
            value = _folded(value)
        if section is WakeSection and name in CHOICES and isinstance(value, bool):
            raise InputError(f"{document.place((*keys, key))}: name one of {', '.join(CHOICES[name])}")
        if section is WakeSection and name == "model":
            value = _known_word(value, WAKE_MODELS)
        field = section.model_fields.get(name)
        annotation = field.annotation if field else float  # the parameters of wakes and distributions are numbers
        if section is StudyFile and name == "wake":
            annotation = annotation if isinstance(value, list) else WakeSection  # a lone name is not a list of one
            value = [_known_word(each, WAKE_MODELS) for each in value] if isinstance(value, list) else value
        spelt[name] = standard_spelling(document, value, annotation, (*keys, key))
    return spelt


def _mapping(
    document: Document, given: dict[PlainData, PlainData], annotation: object, keys: Keys
) -> dict[PlainData, PlainData]:
    """Return a mapping such as `columns` or `distributions` in its standard spelling.

    Its keys are put in lower case, unless they are names that the user has chosen.
    """
    key_type, item_type = get_args(annotation)
    names = [key.lower() if isinstance(key, str) else key for key in given]
    if key_type == Name:
        _refuse_split_numbers(document, given, keys)
    if key_type == Name or len(set(names)) < len(names):
        names = list(given)
    items = [standard_spelling(document, value, item_type, (*keys, key)) for key, value in given.items()]
    return dict(zip(names, items, strict=True))


def _refuse_split_numbers(document: Document, given: dict[PlainData, PlainData], keys: Keys) -> None:
    """Raise for a number such as `cost: 1,500` between braces, which YAML reads as a cost of 1 and a key 500."""
    for key, next_key in zip(given, list(given)[1:], strict=False):
        if type(given[key]) is int and type(next_key) in (int, float) and given[next_key] is None:
            raise InputError(
                f"{document.place((*keys, key))}: a comma splits this number in two. "
                "Write it with a decimal point, and with no separator of thousands"
            )


def _folded(word: str) -> str:
    return word.strip().lower().replace("-", "_").replace(" ", "_")


def _known_word(word: PlainData, known: Iterable[str]) -> PlainData:
    """Return the one known word that differs from `word` only in case, hyphens or spaces, or else `word` itself."""
    if not isinstance(word, str) or word in known:
        return word
    alike = {each for each in known if _folded(each) == _folded(word)}
    return alike.pop() if len(alike) == 1 else word


def _scalar(document: Document, value: PlainData, choices: list[object], keys: Keys) -> PlainData:
    """Convert a single value to the fixed word, boolean or number that its type expects, if that is possible."""
    fixed_words = [word for choice in choices if get_origin(choice) is Literal for word in get_args(choice)]
    if fixed_words and ((word := _known_word(value, fixed_words)) in fixed_words or float not in choices):
        return word
    if isinstance(value, str) and bool in choices:
        return _TRUTH.get(_folded(value), value)

    takes_number = float in choices or (int in choices and str not in choices)  # a mode's name may be "2"
    if isinstance(value, str) and takes_number:
        value = _number(document, value, keys)
    if isinstance(value, float) and value.is_integer() and int in choices and float not in choices:
        return int(value)
    return value


def _number(document: Document, text: str, keys: Keys) -> int | float | str:
    """Return the number that a text spells, or else the text itself."""
    bare = text.strip()
    if bare.isascii() and bare.isdigit() and len(bare) < 100:
        return int(bare)  # a long seed keeps all its digits
    with_point, with_comma = (number_in(bare, mark, {}) for mark in ".,")
    if with_point and with_comma and "," in bare:
        raise InputError(
            f"{document.place(keys)}: '{bare}' may have decimals or thousands. "
            f"Write {with_comma[0]:g} or {with_point[0]:g}"
        )
    if with_point:
        return with_point[0]
    if with_comma:
        note(f"the study's {document.place(keys)}: '{bare}' is read as {with_comma[0]:.12g}")
        return with_comma[0]
    return text
