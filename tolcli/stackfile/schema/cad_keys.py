"""The keys under which `import` records a stack's CAD model."""

from typing import Annotated

from pydantic import Field

from tolcli.stackfile.schema.fields import AS_NUMBER, NonNegative, Number, Spec, Text


class SolidSpec(Spec):
    """What `sync` knows a part by."""

    solid: Text = Field(description="Its name in the model.")
    faces: Annotated[int, Field(ge=1), AS_NUMBER] = Field(description="How many faces it has.")
    box: list[Number] = Field(
        min_length=6, max_length=6, description="Its lowest and highest corner, in its own coordinates."
    )
    origin: list[Number] = Field(
        [0.0, 0.0, 0.0], min_length=3, max_length=3, description="Of those coordinates, in the assembly."
    )
    axes: list[Number] = Field(
        [1.0, 0.0, 0.0, 0.0, 1.0, 0.0], min_length=6, max_length=6, description="Their x, and then their y."
    )
    sizes: list[Number] = Field([], description="Those of its features, as they are modelled.")
    pieces: list[Text] = Field([], description="Its features that are only a piece of a face.")
    no_faces: list[Text] = Field([], description="Its features that are no face of the model.")
    others: Text = Field("", description="Checksums of faces that could be taken for those of the stack.")


class CadSpec(Spec):
    model: Text = Field(description="The STEP file, as a path from this file's folder.")
    sha256: Text = Field(description="Its hash, which shows if it has changed.")
    solids: Annotated[int, Field(ge=1), AS_NUMBER] | None = Field(None, description="How many it has in all.")
    touch: NonNegative = Field(0.0, description="Faces that are at most this far apart are taken to touch.")
    parts: dict[str, SolidSpec] = Field({}, description="The solid that each part of the stack is.")
