"""What is wrong with a drawing, and where in the file."""

Place = tuple[str | int, ...]  # the keys that lead to it
Warnings = list[tuple[Place, str]]


class DrawingError(ValueError):
    """The message holds the mend."""

    def __init__(self, place: Place, message: str) -> None:
        super().__init__(message)
        self.place = place


class CircularDatums(DrawingError):
    """It is met from each feature of the circle, and should be told once."""
