"""Which columns of a table give the wind, where a mast has several heights, booms and other sensors."""

from collections.abc import Sequence
from itertools import chain

from windopt_pymoo.errors import InputError, note
from windopt_pymoo.io.messages import listed_numbers
from windopt_pymoo.io.tables import columns as c
from windopt_pymoo.io.tables.header import Choice, Header, best_matches, only_one, quoted, refuse_misspelt
from windopt_pymoo.io.tables.headings import parse_heading

COLUMNS = (
    *(c.DIRECTION, c.WIND_SPEED, c.PROBABILITY, c.DURATION, c.WEIBULL_A, c.WEIBULL_K, c.U, c.V, c.X, c.Y),
    *(c.TURBULENCE, c.DATE, c.CLOCK),
)
"""The columns by which the header of a wind table is found."""

SPEED_COLUMNS = ("weibull_a", "speed", "u", "v")
"""The columns that give the wind's speed. The first that a table has decides the height of the wind."""

_SAME_HEIGHT = 0.5  # m

Candidates = dict[str, list[Choice]]


def choose_sensors(header: Header, wanted_height: float | None, is_dated: bool) -> dict[str, Choice]:
    """Choose the speed at the wanted height, or else the highest, and each other quantity from the nearest height."""
    named = {column.name: each for column in (*COLUMNS, c.AIR_DENSITY) if (each := header.candidates(column))}
    found = _without_lookalikes(named, header, is_dated, wanted_height)
    chosen: dict[str, Choice] = {}
    height = None
    if leading := next((name for name in SPEED_COLUMNS if name in found), None):
        chosen[leading] = _at_height(header.source, found[leading], wanted_height)
        height = chosen[leading].height
    for name, rivals in found.items():
        if name != leading:
            chosen[name] = _nearest(rivals, height or wanted_height, chosen.get(leading or ""))
    for first, second in (("u", "v"), ("weibull_a", "weibull_k")):
        heights = {chosen[name].height for name in (first, second) if name in chosen} - {None}
        if len(heights) > 1:
            raise InputError(
                f"{quoted([chosen[first], chosen[second]])} are at different heights. Choose a pair: "
                f"columns: {{{first}: HEADING, {second}: HEADING}}"
            )
    is_whole_series = is_dated and leading and ("direction" in chosen or {"u", "v"} <= chosen.keys())
    expected = [c.TURBULENCE] if is_whole_series else COLUMNS
    refuse_misspelt(header, chain(*named.values()), [each.name for each in expected if each.name not in named])
    return chosen


def _without_lookalikes(found: Candidates, header: Header, is_dated: bool, wanted_height: float | None) -> Candidates:
    """Drop the columns that only look like wind data, such as a pressure P, a channel A1 or a voltage V."""
    has_speed = "speed" in found
    has_components = {"u", "v"} <= found.keys()
    ignored = set()
    has_sectors = {"weibull_a", "weibull_k"} <= found.keys() and not (is_dated and (has_speed or has_components))
    if has_sectors:
        ignored |= {"speed", "u", "v"}
    elif has_speed or has_components or (is_dated and found.keys() & {"u", "v", "direction"}):
        ignored |= {"weibull_a", "weibull_k", "x", "y"}
        for name in ("probability", "duration"):
            rivals = best_matches(found.get(name, []))
            is_qualified = any(each.quality != c.MatchQuality.EXACT for each in rivals)
            are_pressures = all(parse_heading(each.heading).quantity[:1] == ("p",) for each in rivals)
            if (is_dated and is_qualified) or (len(rivals) > 1 and (is_dated or are_pressures)):
                ignored.add(name)
        if has_speed and has_components and "direction" in found:
            ignored |= _speed_or_components(found, wanted_height)
        elif has_components:
            ignored |= {"speed", "direction"}
        elif has_speed:
            ignored |= {"u", "v"}
    return {name: each for name, each in found.items() if name not in ignored or name in header.reading.columns}


def _speed_or_components(found: Candidates, wanted_height: float | None) -> set[str]:
    """Return the columns to leave out of a table that gives the wind both ways."""
    of_speed, of_components = ({each.height for each in found[name]} for name in ("speed", "u"))
    if of_components <= of_speed or wanted_height in of_speed - {None}:
        return {"u", "v"}
    if wanted_height in of_components - {None}:
        return {"speed", "direction"}
    if of_components == {None} and not found["u"][0].quality == found["v"][0].quality == c.MatchQuality.EXACT:
        return {"u", "v"}  # such as the voltages U1 and V1
    raise InputError(
        f"'{found['speed'][0].heading}' and '{found['u'][0].heading}' may be at different heights. Choose one by its "
        "reference_height, or leave one out: columns: {speed: null}, or columns: {u: null, v: null}"
    )


def _at_height(source: str, candidates: Sequence[Choice], wanted: float | None) -> Choice:
    """Choose a mast's first anemometer at the wanted height, or else the first at the top."""
    rivals = best_matches(candidates)
    if (
        rivals[0].quality == c.MatchQuality.QUALIFIED
    ):  # a heading with unknown words is believed if no other has its height
        heights_known = {None, *(each.height for each in rivals)}
        in_known_units = [each for each in candidates if each.unit in (None, *(each.column.units or ()))]
        rivals += [each for each in in_known_units if each.height not in heights_known]
    with_height = [each for each in rivals if each.height]
    has_numbered = any(parse_heading(each.heading).sensor for each in rivals if not each.height)
    if not with_height or has_numbered:
        return only_one(rivals)
    height = choose_height(source, sorted({each.height for each in with_height if each.height}), wanted)
    first, *others = [each for each in with_height if each.height == height]
    if any(each.heading == first.heading for each in others):
        return only_one([first, *others])
    if others:
        note(
            f"{source}: at {height:g} m, '{first.heading}' is used and not {quoted(others)}, with no correction for "
            f"the mast's shadow. To choose another, set columns: {{{first.column.name}: HEADING}}"
        )
    return first


def choose_height(source: str, heights: Sequence[float], wanted: float | None) -> float:
    """Return the wanted one of some increasing heights in m. If none is wanted, return the greatest, with a note."""
    listed = listed_numbers(heights)
    if len(heights) == 1:
        return heights[0]
    if not wanted:
        note(
            f"{source} has the wind at {listed} m. The highest, {heights[-1]:g} m, is used, and no shear is derived "
            "from the others. To choose another, set reference_height"
        )
        return heights[-1]
    nearest = min(heights, key=lambda height: abs(height - wanted))
    if abs(nearest - wanted) > _SAME_HEIGHT:
        raise InputError(
            f"it has the wind at {listed} m, and not at the reference_height of {wanted:g} m. Choose one of those; "
            "the shear then carries it to each hub"
        )
    return nearest


def _nearest(candidates: Sequence[Choice], height: float | None, leading: Choice | None) -> Choice:
    """Choose the sensor nearest to `height`, or else the highest. A tie goes to the boom of the `leading` sensor."""
    rivals = best_matches(candidates)
    with_height = [each for each in rivals if each.height]
    if not with_height:
        return rivals[0] if rivals[0].column is c.AIR_DENSITY else only_one(rivals)
    boom = parse_heading(leading.heading).sensor if leading else ""

    def remoteness(each: Choice) -> tuple[float, bool]:
        own = each.height or 0
        return (abs(own - height) if height else -own), parse_heading(each.heading).sensor != boom

    return min(with_height, key=remoteness)
