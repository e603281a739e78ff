"""The text of a STEP file (ISO 10303-21) as numbered entities. Start at `step_file.py`."""

from tolcli.cad.step_text.entities import Entity, Typed, Word
from tolcli.cad.step_text.step_file import MAX_BYTES, StepFile, read_step

__all__ = ["MAX_BYTES", "Entity", "StepFile", "Typed", "Word", "read_step"]
