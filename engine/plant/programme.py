"""A timed series of set-points, for commissioning and probing."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Programme:
    """Set-points for the level controller. Each step is (seconds from the start, h1, h2)."""

    name: str
    steps: tuple[tuple[float, float, float], ...]
    duration: float
