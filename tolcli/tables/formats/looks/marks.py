"""What a sheet says of its cells besides their values."""

import re
from dataclasses import dataclass, field

Place = tuple[int, int]  # row from 1, and column from 0


@dataclass
class Looks:
    percentages: set[Place] = field(default_factory=set)
    struck_out: set[Place] = field(default_factory=set)
    errors: dict[Place, str] = field(default_factory=dict)
    formulas: dict[Place, str] = field(default_factory=dict)  # as in xlsx; blank where it cannot be read
    hidden_rows: list[int] = field(default_factory=list)
    merged_downward: list[tuple[int, int, int]] = field(default_factory=list)  # column, first and last row


def is_a_percentage(number_format: str) -> bool:
    return "%" in re.sub(r'"[^"]*"|\\.', "", number_format)
