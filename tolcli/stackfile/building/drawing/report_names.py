"""What an inspection report may call the dimensions of a drawing."""

from collections import Counter
from collections.abc import Mapping

from tolcli.stackfile.schema.keys import StackSpec
from tolcli.stackfile.syntax.document import KeyPath

_SIZE_WORDS = ("size", "d", "dia", "diameter")


def report_names(spec: StackSpec, process_places: Mapping[str, KeyPath]) -> dict[str, str]:
    """The dimension behind each name. A feature goes without its part, where that is unique."""
    uses = Counter(feature.casefold() for part in spec.parts.values() for feature in part.features)
    found: dict[str, str] = {}
    for dimension, path in process_places.items():
        if path[0] != "parts":
            continue  # a fastener
        _, part, _, feature, _, label = map(str, path)
        own = spec.parts[part].features[feature]
        stem = own.measured_as or (feature if uses[feature.casefold()] == 1 else f"{part}.{feature}")
        labels = [label.replace("size", word) for word in _SIZE_WORDS] if label.endswith("size") else [label]
        found |= {f"{stem}.{each}": dimension for each in labels}
        process = (own.freedoms or {}).get(label)
        if process and process.measured_as:
            found[process.measured_as] = dimension
    return found
