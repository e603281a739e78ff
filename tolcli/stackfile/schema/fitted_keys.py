"""The keys under which `fit` saves its evidence."""

from typing import Annotated

from pydantic import Field

from tolcli.stackfile.schema.fields import AS_NUMBER, NonNegativeRange, Spec, Text

_Count = Annotated[int, Field(ge=1), AS_NUMBER]


class SampleSpec(Spec):
    parts: _Count = Field(description="How many parts were measured.")
    lots: _Count | None = Field(None, description="In how many lots.")
    worth: _Count | None = Field(None, description="How many independent parts would tell as much.")

    @classmethod
    def shorthand(cls) -> str:
        return "parts"


class FittedSpec(Spec):
    samples: dict[str, SampleSpec] = Field(min_length=1, description="What was measured, and how often.")
    ppm_range: NonNegativeRange | None = Field(None, description="The ppm that the data allow, at 95%.")
    requirements: dict[str, NonNegativeRange] = Field(
        {}, description="The same for each requirement with a limit of its own."
    )
    doubts: list[Text] = Field([], description="The caveats of the fit, which every verdict repeats.")
    stamp: Text | None = Field(None, description="A checksum, which shows if the file has changed since.")
