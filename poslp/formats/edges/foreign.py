"""Formats that poslp does not read. They are named, lest their lines be taken for edges."""

import re

from poslp.formats.text import Text

_HEAD = 4096  # bytes; room for an XML prolog and a licence in a comment
_XML = rb"(?s)\s*<(?:.*<)?"
# For each format, how it begins and the NetworkX function that reads it. Pajek with no lines for its nodes is an edge
# list under two titles.
_FORMATS = {
    "GraphML": (_XML + rb"(?:\w+:)?graphml\b", "read_graphml"),
    "GEXF": (_XML + rb"(?:\w+:)?gexf\b", "read_gexf"),
    "XML or HTML": (rb"\s*<(?:\?xml|!doctype|!--|html)", None),
    "GML": (rb"\s*(?:(?:Creator|Version)\b[^\n]*\s+){0,2}graph\s*\[", "read_gml"),
    "Pajek": (rb"\s*\*(?:network\s|vertices\s(?!\s*\d+\s+\*(?:edges|arcs)\s))", "read_pajek"),
    "DOT": (rb'(?:\s*(?://|/\*)[^\n]*\n)*\s*(?:strict\s+)?(?:di)?graph(?:\s+(?:\w+|"[^"]*"))?\s*\{(?![\'}])', None),
    "JSON": (rb'\s*(?:\{\s*"[^"\n]*"\s*:|\[\s*(?:\{|\[\s*(?:["\[\]]|[-\d.]+\s*,)))', None),
}


def refuse_foreign(text: Text) -> None:
    head = Text(text.name, text.data[:_HEAD] + b"\n").without_comments().data.lstrip()
    for format, (beginning, reader) in _FORMATS.items():
        if re.match(beginning, head, re.I):
            advice = f", or pass networkx.{reader}(path) to poslp.graphs" if reader else ""
            raise ValueError(
                f"{text.name} is in {format} format, which poslp does not read. Save a graph as a list of edges{advice}"
            )
