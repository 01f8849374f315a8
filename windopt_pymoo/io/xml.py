"""Parses XML safely: entities are never expanded, and namespaces are dropped."""

import io
import re
from xml.etree.ElementTree import Element, ParseError

from windopt_pymoo.core.limits import NESTING
from windopt_pymoo.errors import InputError
from windopt_pymoo.io.text import decoded

_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["'](?!utf)([\w.-]+)""", re.IGNORECASE)


def parse_xml(data: bytes, name: object) -> Element:
    """Parse an XML document, and return its root element. Notes call the file `name`."""
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import iterparse

    declared = _DECLARED.match(data[:200])
    text = re.sub(r"^\s*<\?xml[^>]*\?>", "", decoded(data, name, declared[1].decode() if declared else None), count=1)
    depth = 0
    try:
        for event, element in iterparse(io.BytesIO(text.encode()), ("start", "end")):
            depth += 1 if event == "start" else -1
            NESTING.check(depth)
            element.tag = element.tag.rpartition("}")[2]
    except DefusedXmlException:
        raise InputError("the file declares XML entities, which are never expanded. Remove its DOCTYPE") from None
    except ParseError as error:
        raise InputError(f"this is not valid XML: {error}") from None
    return element
