"""Between a channel's value, its raw number and its registers."""

import struct
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from engine.errors import InputError
from engine.profile.modbus import RAW_RANGES, Signal

_FORMATS = {"uint16": ">H", "int16": ">h", "uint32": ">I", "int32": ">i", "float32": ">f"}
_MOST_PER_REQUEST = 120


def decode(signal: Signal, registers: Sequence[int], word_order: str) -> float:
    """The raw number in the signal's registers."""
    words = registers if word_order == "big" else registers[::-1]
    return float(struct.unpack(_FORMATS[signal.type], struct.pack(f">{signal.width}H", *words))[0])


def encode(signal: Signal, raw: float, word_order: str) -> list[int]:
    """The registers for a raw number, which saturates as a converter's would."""
    low, high = RAW_RANGES[signal.type]
    raw = min(max(raw, low), high)
    packed = struct.pack(_FORMATS[signal.type], raw if signal.type == "float32" else round(raw))
    words = list(struct.unpack(f">{signal.width}H", packed))
    return words if word_order == "big" else words[::-1]


def scaled(signal: Signal, raw: float) -> float:
    # Rounded so that 2995 × 0.01 is recorded as 29.95.
    return float(f"{signal.gain * raw + signal.offset:.12g}")


def unscaled(signal: Signal, value: float) -> float:
    return (value - signal.offset) / signal.gain


def pump_raw(signal: Signal, flow: float) -> float:
    """No flow is the off value, which need not lie on the calibration line."""
    return unscaled(signal, flow) if flow > 0 else signal.off_raw


def pump_flow(signal: Signal, raw: float) -> float:
    is_off = (
        encode(signal, raw, "big") == encode(signal, signal.off_raw, "big") if np.isfinite(raw) else False
    )
    return 0.0 if is_off else scaled(signal, raw)


def off_value_warning(signal: Signal, max_flow: float) -> str:
    """Raw zero is half flow on a ±10 V output, and an easy thing to leave in place."""
    flow = scaled(signal, signal.off_raw)
    if flow <= 0.05 * max_flow:
        return ""
    return (
        f"By this scaling the off value gives {flow:.3g} cm³/s. Make sure at the rig that it stops the pump."
    )


def stretches(addresses: Iterable[int]) -> list[range]:
    """Runs of adjacent registers. A request never spans a hole, which a device may refuse."""
    found: list[range] = []
    for address in sorted(set(addresses)):
        if found and found[-1].stop == address and len(found[-1]) < _MOST_PER_REQUEST:
            found[-1] = range(found[-1].start, address + 1)
        else:
            found.append(range(address, address + 1))
    return found


class Calibration(NamedTuple):
    gain: float
    offset: float
    worst_error: float  # in the channel's unit


def calibrate(points: Sequence[tuple[float, float]]) -> Calibration:
    """The least-squares line through (raw, true value) points."""
    if len({raw for raw, _ in points}) < 2 or len({value for _, value in points}) < 2:
        raise InputError("a calibration needs two or more points that differ in both raw and true value")
    raws, values = np.array(points).T
    gain = float(np.cov(raws, values)[0, 1] / np.var(raws, ddof=1))
    if abs(gain) * np.ptp(raws) < 1e-6 * np.ptp(values):
        raise InputError("these points show no slope; check them")
    offset = float(values.mean() - gain * raws.mean())
    return Calibration(
        float(f"{gain:.9g}"), round(offset, 7), float(np.abs(gain * raws + offset - values).max())
    )
