"""The keys that say where features and parts are: places, directions, patterns and turns."""

from __future__ import annotations

from typing import Annotated, Any

from pydantic import BeforeValidator, Field, WithJsonSchema, model_validator
from pydantic_core import core_schema

from tolcli.stackfile.schema.fields import AS_NUMBER, AS_PAIR, Formula, Spec

MAX_MEMBERS = 200
_VECTOR = {"type": "array", "items": {"type": ["string", "number"]}, "minItems": 3, "maxItems": 3}
_TOO_MANY = f"a pattern may have {MAX_MEMBERS} members; split it"


def _vector(value: Any) -> Any:
    if not (isinstance(value, list) and len(value) == 3 and all(isinstance(each, str) for each in value)):
        commas = isinstance(value, list) and len(value) > 3
        raise ValueError("write three values, as [x, y, z]" + (", with no decimal commas" if commas else ""))
    return value


def _direction(value: Any) -> Any:
    if not isinstance(value, str):
        return _vector(value)
    text = value.lower().replace("−", "-").replace("–", "-").replace(" ", "")
    if text.lstrip("+-") not in ("x", "y", "z") or len(text) > 2:
        raise ValueError("write a direction as x, -z or a vector such as [1, 0, 1]")
    return [("-1" if text[0] == "-" else "1") if axis == text[-1] else "0" for axis in "xyz"]


Vector = Annotated[Any, BeforeValidator(_vector), WithJsonSchema(_VECTOR)]
Direction = Annotated[
    Any, BeforeValidator(_direction), WithJsonSchema({"anyOf": [{"type": "string"}, _VECTOR]})
]
_Count = Annotated[int, Field(ge=1, le=MAX_MEMBERS), AS_NUMBER]
_LAYOUTS = {
    "circle": ({"count", "around"}, {"start", "step"}, "{circle: 100, count: 6, around: [0, 0, 5]}"),
    "grid": ({"pitch", "origin"}, set[str](), "{grid: [3, 2], pitch: [20, 30], from: [0, 0, 5]}"),
}


class LayoutSpec(Spec):
    """A bolt circle or a grid."""

    circle: Formula | None = Field(None, description="The diameter of a bolt circle.")
    count: _Count | None = Field(None, description="How many members the circle has.")
    around: Vector = Field(None, description="The centre of the circle.")
    start: Formula | None = Field(None, description="The angle of the first member, such as 30 deg.")
    step: Formula | None = Field(None, description="The angle between members, if they do not go all round.")
    grid: Annotated[tuple[_Count, _Count], AS_PAIR] | None = Field(
        None, description="How many members there are along each of the two other axes."
    )
    pitch: Annotated[tuple[Formula, Formula], AS_PAIR] | None = Field(
        None, description="The step along each."
    )
    origin: Vector = Field(None, alias="from", description="The first member of the grid.")
    axis: Direction = Field(None, description="Square to the pattern, if not the feature's axis or normal.")

    @property
    def members(self) -> int:
        return self.grid[0] * self.grid[1] if self.grid else self.count or 0

    @model_validator(mode="after")
    def _is_whole(self) -> LayoutSpec:
        given, kind = self.model_fields_set - {"axis", "description"}, "grid" if self.grid else "circle"
        needed, optional, example = _LAYOUTS[kind]
        if given - optional != {kind, *needed}:
            raise ValueError(f"write a {kind} as {example}")
        if self.members > MAX_MEMBERS:
            raise ValueError(_TOO_MANY)
        return self


class _OrPlaces:
    """Marks a layout for which one place, or a list of places, may stand."""

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: Any) -> Any:
        return core_schema.no_info_wrap_validator_function(cls._read, handler(source))

    @staticmethod
    def _read(value: Any, layout: Any) -> Any:
        if isinstance(value, dict):
            return layout(value)
        several = isinstance(value, list) and bool(value) and all(isinstance(each, list) for each in value)
        if several and len(value) > MAX_MEMBERS:
            raise ValueError(_TOO_MANY)
        return [_vector(each) for each in value] if several else _vector(value)

    @classmethod
    def __get_pydantic_json_schema__(cls, schema: Any, handler: Any) -> Any:
        return {"anyOf": [_VECTOR, {"type": "array", "items": _VECTOR}, handler(schema)]}


Places = Annotated[LayoutSpec, _OrPlaces]


class TurnSpec(Spec):
    about: Direction = Field(description="The direction of an axis through the origin.")
    by: Formula = Field(description="The angle, anticlockwise, such as 180 deg.")
