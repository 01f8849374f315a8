"""Builds a `Transmission` from the `transmission` section of a study."""

from windopt_pymoo.config.keys.risk import TransmissionSection
from windopt_pymoo.config.source import StudySource
from windopt_pymoo.economics.link_risk import LinkUncertainty
from windopt_pymoo.plant.export.catalogue import KINDS, LinkCatalogue, Reliability
from windopt_pymoo.studies.transmission import Transmission


def build_transmission(section: TransmissionSection, origin: StudySource) -> Transmission:
    """Build the `Transmission` of a section. An error names the position in the study file."""
    given = section.given()
    if section.catalogue is not None:
        parts = section.catalogue.given()
        for name, value in parts.items():
            if name in KINDS:
                parts[name] = origin.each(KINDS[name], value, "transmission", "catalogue", name)
            elif name.endswith("_failures"):
                parts[name] = origin.make(Reliability, value, "transmission", "catalogue", name)
        with origin.at("transmission", "catalogue"):
            given["catalogue"] = LinkCatalogue(**parts)
    with origin.at("transmission"):
        if section.uncertainty is not None:
            given["uncertainty"] = LinkUncertainty(**section.uncertainty.given())
        return Transmission(**given)
