"""The kinds of value that a stack file holds, each read from its text."""

from collections.abc import Callable
from functools import cache
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    TypeAdapter,
    WithJsonSchema,
    model_validator,
)
from pydantic_core import core_schema

from tolcli.errors import quoted, suggest
from tolcli.notation import units
from tolcli.notation.numbers import parse_decimal

_KEPT = ("middle", "lower", "upper", "nominal")
_POSITIONS = ("some", "every", "random")
_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def _text(value: Any, wanted: str) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, list):
        raise ValueError(f"expected {wanted}, but found a list")
    raise ValueError(f"expected {wanted}, but found {'a mapping' if isinstance(value, dict) else 'nothing'}")


def _number(value: Any) -> float:
    return float(parse_decimal(_text(value, "a number")))


def as_flag(value: Any) -> bool:
    if (flag := _TRUTH.get(_text(value, "true or false").lower())) is None:
        raise ValueError(f"write true or false, not {quoted(value)}")
    return flag


def _kept(text: str) -> str:
    if text.lower() not in _KEPT:
        raise ValueError(f"cannot keep {quoted(text)}; choose from {', '.join(_KEPT)}")
    return text.lower()


def _positions(text: str) -> str:
    if text.lower() not in _POSITIONS:
        raise ValueError(f"write some, every or random, not {quoted(text)}")
    return text.lower()


def _pair(value: Any) -> Any:
    if not isinstance(value, list) or len(value) != 2:
        commas = isinstance(value, list) and len(value) > 2 and any(str(each).isdigit() for each in value)
        raise ValueError(
            "write two values as [first, second]" + (", with no decimal commas" if commas else "")
        )
    return value


def _ordered(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] > pair[1]:
        raise ValueError(f"{pair[0]:g} is above {pair[1]:g}; put the lower first, each with its sign")
    return pair


def _named(read: Callable[[str], str], choices: tuple[str, ...]) -> tuple[BeforeValidator, WithJsonSchema]:
    return BeforeValidator(lambda value: read(_text(value, "a name"))), WithJsonSchema(
        {"enum": list(choices)}
    )


AS_NUMBER = BeforeValidator(_number)
AS_PAIR = BeforeValidator(_pair)
Number = Annotated[float, AS_NUMBER]
Positive = Annotated[float, Field(gt=0), AS_NUMBER]
NonNegative = Annotated[float, Field(ge=0), AS_NUMBER]
Ppm = Annotated[float, Field(ge=0, le=1e6), AS_NUMBER]
Flag = Annotated[bool, BeforeValidator(as_flag)]
Range = Annotated[tuple[Number, Number], AS_PAIR, AfterValidator(_ordered)]
NonNegativeRange = Annotated[tuple[NonNegative, NonNegative], AS_PAIR, AfterValidator(_ordered)]
Text = Annotated[
    str, BeforeValidator(lambda value: _text(value, "text")), WithJsonSchema({"type": ["string", "number"]})
]
Formula = Annotated[
    str,
    BeforeValidator(lambda value: _text(value, "a number or a formula")),
    WithJsonSchema({"type": ["string", "number"]}),
]
_unit_reader, _unit_schema = _named(units.unit_name, tuple(units.BY_SPELLING))
_length_reader, _length_schema = _named(
    units.length_unit_name,
    tuple(each for each, name in units.BY_SPELLING.items() if name in units.MILLIMETRES),
)
_kept_reader, _kept_schema = _named(_kept, _KEPT)
_positions_reader, _positions_schema = _named(_positions, _POSITIONS)
Positions = Annotated[str, _positions_reader, _positions_schema]
UnitName = Annotated[str, _unit_reader, _unit_schema]
Kept = Annotated[str, _kept_reader, _kept_schema]
LengthUnitName = Annotated[str, _length_reader, _length_schema]


class OneOrSeveral:
    """Marks a mapping for which a list of such may stand. Its value is then a list."""

    MOST = 50

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: Any) -> Any:
        several = cache(
            lambda: TypeAdapter(Annotated[list[source], Field(min_length=1, max_length=cls.MOST)])
        )

        def read(value: Any, one: Callable[[Any], Any]) -> Any:
            return several().validate_python(value) if isinstance(value, list) else one(value)

        return core_schema.no_info_wrap_validator_function(read, handler(source))

    @classmethod
    def __get_pydantic_json_schema__(cls, schema: Any, handler: Any) -> Any:
        one = handler(schema)
        return {"anyOf": [one, {"type": "array", "items": one}]}


def listed(value: Any) -> list[tuple[tuple[int, ...], Any]]:
    """What a `OneOrSeveral` holds, each with the steps that lead to it."""
    if isinstance(value, list):
        return [((index,), each) for index, each in enumerate(value)]
    return [] if value is None else [((), value)]


# What people call a key in other tools, where spelling alone would suggest the wrong one.
_SYNONYMS = {
    "tolerance": "tol", "std": "sigma", "stddev": "sigma", "sd": "sigma", "formula": "expr", "lsl": "min",
    "usl": "max", "lower": "min", "upper": "max", "ppm": "max_ppm", "dist": "distribution", "type": "kind",
    "coaxiality": "concentricity", "true_position": "position", "circular_runout": "runout",
    "surface_profile": "profile", "line_profile": "profile", "dimension": "distance", "copy": "like",
    "rotate": "turn", "translate": "move", "roundness": "circularity", "constants": "parameters",
    "value": "nominal",
}  # fmt: skip


def unknown_key_mend(key: str, known: list[str]) -> str:
    if ":" in key:
        return "put a space after the colon"
    synonym = _SYNONYMS.get(key)
    return suggest(synonym if synonym in known else key, known)


class Spec(BaseModel):
    """A mapping in a stack file."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    description: Text | None = Field(None, description="Free text, for people.")

    @model_validator(mode="before")
    @classmethod
    def _prepare(cls, value: Any) -> Any:
        if isinstance(value, str) and (key := cls.shorthand()):
            value = {key: value}
        if not isinstance(value, dict):
            keys = ", ".join([key for key in cls.model_fields if key != "description"][:5])
            raise ValueError(f"expected a mapping with keys such as {keys}")
        return cls.normalised(value)

    @classmethod
    def shorthand(cls) -> str | None:
        """The key that plain text in place of the mapping stands for."""
        return None

    @classmethod
    def normalised(cls, value: dict[str, Any]) -> dict[str, Any]:
        return value

    @classmethod
    def amend_schema(cls, schema: dict[str, Any]) -> None:
        """For what `normalised` accepts beyond the fields."""

    @classmethod
    def __get_pydantic_json_schema__(cls, core: Any, handler: Any) -> Any:
        schema = handler(core)
        if cls.shorthand():
            mapping = handler.resolve_ref_schema(schema)
            if "anyOf" not in mapping:
                whole = dict(mapping)
                cls.amend_schema(whole)
                mapping.clear()
                mapping["anyOf"] = [whole["properties"][cls.shorthand()], whole]
        return schema
