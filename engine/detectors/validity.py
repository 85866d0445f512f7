"""When a detector built on a linear model may judge."""

from dataclasses import dataclass

import numpy as np

from engine.samples import Array, Mode, Samples, run_lengths

_PATIENCE_UNKNOWN = 3  # times as long without set-points, since the rig may be filling in open loop


@dataclass(frozen=True)
class Region:
    """The neighbourhood of the operating point in which the linear models hold."""

    levels: Array  # h1, h2
    flows: Array  # q1, q2 of the nominal rig
    setpoint_band: float
    level_band: float
    patience: int  # samples to wait for the levels to reach their set-points


class Gate:
    """Follows whether the rig is in a region. A fault, however large, must not take it out.

    Known set-points decide by themselves. Without them, levels that leave the region end the monitoring
    only if the flows pushed them out: a healthy rig needs more flow to stand higher, whereas a fault
    moves the levels with the flows unchanged, or against them.
    """

    def __init__(self, region: Region, needs_paper_controller: bool) -> None:
        self._region = region
        self._needs_paper_controller = needs_paper_controller
        self._flow_slack = 0.06 * float(np.linalg.norm(region.flows))
        self._inside = False
        self._waited = 0

    def admit(self, samples: Samples) -> tuple[Array, str]:
        """Which samples may be judged, and why not the last one."""
        region = self._region
        displacement = samples.values[:, 2:4] - region.levels
        near = _within(displacement, region.level_band)
        at_point = _within(samples.setpoints - region.levels, region.setpoint_band)
        mode_suits = samples.mode == Mode.PAPER if self._needs_paper_controller else samples.mode != Mode.OFF
        if self._inside and (mode_suits & at_point).all():
            return at_point, ""

        known = ~np.isnan(samples.setpoints[:, 0])
        push = np.einsum("ij,ij->i", samples.values[:, :2] - region.flows, displacement)
        pushed_out = ~near & (push > self._flow_slack * np.hypot(*displacement.T))
        stays = mode_suits & np.where(known, at_point, ~pushed_out)
        index = np.arange(len(samples))
        waited = run_lengths(stays, self._waited)
        enters = stays & (near | (waited > np.where(known, 1, _PATIENCE_UNKNOWN) * region.patience))
        last_entry = np.maximum.accumulate(np.where(enters, index, -1 if self._inside else -3))
        inside = last_entry > np.maximum.accumulate(np.where(stays, -2, index))
        self._inside, self._waited = bool(inside[-1]), int(waited[-1])
        return inside, "" if self._inside else self._reason(samples, mode_suits[-1], known[-1], at_point[-1])

    def _reason(self, samples: Samples, mode_suits: bool, known: bool, at_point: bool) -> str:
        point = "h1 = {:g} cm, h2 = {:g} cm".format(*self._region.levels)
        if samples.mode[-1] == Mode.OFF:
            return "the pumps are off"
        if not mode_suits:
            return "it holds only under the paper's controller"
        if at_point:
            return f"waiting for the levels to reach {point}"
        return f"it holds only {'for set-points' if known else 'for levels'} near {point}"


def _within(pairs: Array, band: float) -> Array:
    close = np.abs(pairs) <= band
    return np.asarray(close[:, 0] & close[:, 1])
