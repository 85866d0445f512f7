"""The table that holds a detector identified from logs."""

from engine.profile.fields import Section


class Identified(Section):
    """The `finite` detector, identified from healthy logs."""
