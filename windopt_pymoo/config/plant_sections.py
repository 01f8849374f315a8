"""Builds the economics and the balance of plant from their sections of a study."""

from windopt_pymoo.config.keys.plant import CablesSection
from windopt_pymoo.config.keys.study import StudyFile
from windopt_pymoo.config.site_sections import build_lines, build_zones
from windopt_pymoo.config.source import StudySource
from windopt_pymoo.economics.parameters import Economics
from windopt_pymoo.io.aliases import KeywordArguments
from windopt_pymoo.metrics.parser import Areas, expressions
from windopt_pymoo.model.cost_items import as_expression
from windopt_pymoo.plant.cables.equipment import Cable, Collector, GridLink, Substation, Transformer
from windopt_pymoo.plant.export.link import ExportLink
from windopt_pymoo.plant.foundations import Foundation
from windopt_pymoo.plant.installation import Installation
from windopt_pymoo.plant.roads import Roads


def build_plant(study: StudyFile, origin: StudySource, areas: Areas) -> KeywordArguments:
    """Return the keyword arguments of `FarmModel` for the economics, the own cost items and the balance of plant."""
    built: KeywordArguments = {"foundations": origin.each(Foundation, study.foundations, "foundations")}
    for key, kind in (("economics", Economics), ("installation", Installation), ("export", ExportLink)):
        if (section := getattr(study, key)) is not None:
            built[key] = origin.make(kind, section, key)
    for key in ("capex_items", "opex_items"):
        built[key] = {}
        for name, value in (getattr(study, key) or {}).items():
            with origin.at(key, name):
                built[key][name] = expressions(value, areas)[0] if isinstance(value, str) else as_expression(value)
    if study.roads is not None:
        closed = build_zones(study.roads.closed, origin, "roads", "closed")
        with origin.at("roads"):
            built["roads"] = Roads(
                build_lines(study.roads.access, origin), **study.roads.given("access", "closed"), closed=closed
            )
    if study.cables is not None:
        built["cables"] = _collector(study.cables, origin)
    return built


def _collector(section: CablesSection, origin: StudySource) -> Collector:
    """Build the collector system, with its cables, substations and grid links, from the `cables` section."""
    given: KeywordArguments = {
        **section.given("sections"),
        "cables": origin.each(Cable, section.sections, "cables", "sections"),
        "closed": build_zones(section.closed, origin, "cables", "closed"),
    }
    for index, station in enumerate(section.substations or ()):
        keys: tuple[str | int, ...] = "cables", "substations", index
        parts: KeywordArguments = {
            "transformers": origin.each(Transformer, station.transformers, *keys, "transformers")
        }
        if station.link is not None:
            cables = origin.each(Cable, station.link.sections, *keys, "link", "sections")
            with origin.at(*keys, "link"):
                parts["link"] = GridLink(
                    build_lines(station.link.line, origin), **station.link.given("line", "sections"), cables=cables
                )
        with origin.at(*keys):
            given["substations"] = [*given["substations"][:index], Substation(**station.given() | parts)]
    with origin.at("cables"):
        return Collector(**given)
