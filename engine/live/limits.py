"""What an operator may ask of the pumps."""

from engine.errors import InputError
from engine.plant.tanks import check_reachable
from engine.profile.schema import Profile
from engine.samples import Mode


def check_command(profile: Profile, mode: Mode, values: tuple[float, float] | None) -> None:
    """Refuse set-points or manual flows that are out of range. Nothing is clamped."""
    if not profile.is_tank_rig:
        raise InputError("a plant other than the three tanks can only be watched")
    if mode == Mode.LEVEL and values:
        check_reachable(profile.plant, *values, profile.safety.high_level)
    if mode == Mode.MANUAL and values and not all(0 <= flow <= profile.plant.max_flow for flow in values):
        raise InputError(f"a flow must lie between 0 and {profile.plant.max_flow:g} cm³/s")
