"""The words that say which algorithm and which operators a search used."""

from windopt_pymoo.report.records import JsonObject

# A stored result of one of these that lacks the setting "assisted" comes from a release without assisted operators.
_WITH_OPERATORS = ("bga", "cro-sl", "crosl", "pso", "ga", "nsga2", "nsga3", "spea2", "smsemoa")


def operators_of(summary: JsonObject) -> str:
    """Return "assisted" or "published" for a result's summary, or an empty text if its search had no such choice."""
    if "pattern" in summary:  # a pattern has operators of its own
        return ""
    settings = summary.get("settings", {})
    if "assisted" in settings:
        return "assisted" if settings["assisted"] else "published"
    name = settings.get("algorithm") or summary["algorithm"]
    return "published" if name.lower() in _WITH_OPERATORS else ""


def algorithm_in_words(summary: JsonObject) -> str:
    """Return the name of a result's algorithm with its operators, as in "bga with assisted operators"."""
    operators = operators_of(summary)
    return f"{summary['algorithm']} with {operators} operators" if operators else str(summary["algorithm"])
