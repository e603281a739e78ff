"""What the fit changes in the stack file."""

from collections.abc import Iterable

from tolcli.model.dimension import Dimension
from tolcli.stackfile.stack import Stack
from tolcli.stackfile.syntax.document import KeyPath
from tolcli.stackfile.syntax.editing import Entries, entry_or_blank
from tolcli.stackfile.writing import process_keys
from tolcli.stackfile.writing.corrections import corrected
from tolcli.studies.fitting.chains import ChainFit
from tolcli.studies.fitting.correlations import Correlations
from tolcli.studies.fitting.parts import PartFit


def measured_entries(
    stack: Stack,
    parts: dict[str, PartFit],
    components: Iterable[Dimension],
    chains: dict[str, ChainFit],
    correlations: Correlations,
) -> Entries:
    """`components` are those that measured callouts have fitted."""
    data = stack.document.data
    entries: dict[KeyPath, object] = {}
    fitted = {name: part.keys for name, part in parts.items()}
    for each in components:
        # Else it would inherit its feature's batches.
        steady = {"batches": "none"} if stack.assembly.dimensions[each.name].batches else {}
        fitted[each.name] = process_keys.of_process(each, None) | steady
        del fitted[each.name]["mean"]  # it follows the middle of its zone
    for name, keys in fitted.items():
        if keys:
            place = stack.process_place_of(name)
            old = entry_or_blank(data, place)
            entries[place] = process_keys.with_process(old, keys, _defaults_behind(stack, place))
    parameters = dict(data.get("parameters") or {})
    for name, chain in chains.items():
        if (chain.flipped or chain.applied_offset) and name in (data.get("requirements") or ()):
            entries["requirements", name] = corrected(
                stack, name, chain.flipped, chain.applied_offset, chain.offset_error, parameters
            )
    if parameters != (data.get("parameters") or {}):
        entries[("parameters",)] = parameters
    if correlations.changed:
        entries[("correlations",)] = process_keys.correlation_entries(
            correlations.pairs, data.get("correlations")
        )
    return entries


def _defaults_behind(stack: Stack, place: KeyPath) -> object:
    """A deviation component inherits from more than the file's defaults, so it always states its shape."""
    return stack.document.data.get("defaults") if place[0] == "dimensions" else {"distribution": None}
