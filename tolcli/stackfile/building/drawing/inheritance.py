"""The keys of a process or of sourcing that a dimension takes from its feature and its part."""

from tolcli.stackfile.building.sizes.inheritance import inherited_keys
from tolcli.stackfile.schema.dimension_keys import DimensionSpec
from tolcli.stackfile.schema.fields import Spec
from tolcli.stackfile.schema.part_keys import PROCESS_KEYS, SOURCING_KEYS

BLANK = DimensionSpec.model_validate({})


def keys_from(spec: Spec | None, wanted: tuple[str, ...] = (*PROCESS_KEYS, *SOURCING_KEYS)) -> DimensionSpec:
    """Those of the wanted keys that it sets, as a dimension's."""
    given = spec.model_fields_set if spec else set()
    return BLANK.model_copy(update={key: getattr(spec, key) for key in wanted if key in given})


def layered(own: DimensionSpec, *layers: DimensionSpec | None) -> DimensionSpec:
    """Each layer fills in what those before it left unsaid."""
    for layer in filter(None, layers):
        own = own.model_copy(update={key: getattr(layer, key) for key in inherited_keys(own, layer)})
    return own
