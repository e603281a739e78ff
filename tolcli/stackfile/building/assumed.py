"""The tolerances that a file marks as from no drawing."""

from collections.abc import Iterator

from tolcli.errors import listing, quoted, suggest
from tolcli.stackfile.building.formulas import Scope
from tolcli.stackfile.schema.keys import StackSpec


def assumed_tolerances(spec: StackSpec, scope: Scope) -> Iterator[str]:
    for name, feature in spec.features.items():
        labels = [*(["size"] if feature.size else []), *feature.callouts]
        for label in labels if feature.assumed is True else feature.assumed or ():
            if label in labels:
                yield f"{name}.{label}"
            else:
                part, _, own = name.partition(".")
                message = f"it has no tolerance {quoted(label)}; {suggest(label, labels)}"
                scope.complain(("parts", part, "features", own, "assumed"), message)
    for number, joint in enumerate(spec.joints, 1):
        if joint.assumed and joint.fastener:
            yield f"{joint.name or f'fit_{number}'}.fastener"


def assumed_warning(names: tuple[str, ...]) -> str:
    count = "1 tolerance is" if len(names) == 1 else f"{len(names)} tolerances are"
    return (
        f"{count} assumed, and from no drawing: {listing(names, 6)}; "
        "put in the drawing's, and remove 'assumed' there"
    )
