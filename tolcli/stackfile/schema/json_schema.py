"""The stack file's JSON Schema, for completion in editors."""

from typing import Any

from tolcli.stackfile.schema.keys import StackSpec


def json_schema() -> dict[str, Any]:
    schema = {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        **_tidied(StackSpec.model_json_schema()),
    }
    gaps = schema["properties"]["gaps"]
    # A gap may have no limits.
    gaps["additionalProperties"] = {"anyOf": [gaps["additionalProperties"], {"type": "null"}]}
    return schema | {"title": "tol stack file"}


def _tidied(value: Any) -> Any:
    """Without null as a choice, since a key left empty is refused, and without titles that repeat the key."""
    if isinstance(value, list):
        return [_tidied(item) for item in value]
    if not isinstance(value, dict):
        return value
    tidy = {key: _tidied(item) for key, item in value.items() if item is not None and key != "title"}
    choices = [choice for choice in tidy.pop("anyOf", ()) if choice != {"type": "null"}]
    if len(choices) != 1:
        return tidy | {"anyOf": choices} if choices else tidy
    merged = tidy | choices[0]
    if "description" in tidy:  # the key's own, and not that of its type
        merged["description"] = tidy["description"]
    return merged
