"""The table that holds a commissioned detector."""

from engine.profile.fields import Section


class Commissioned(Section):
    """The nonlinear model fitted to one rig."""
