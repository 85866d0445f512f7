"""What is refused before any fitting, each with its remedy."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from pydantic import ValidationError

from engine.design.identification.channels import unbroken
from engine.errors import InputError
from engine.profile.identified import NOMINAL, IdentifyOptions
from engine.profile.schema import describe
from engine.samples import Array, Samples

_FEWEST_SAMPLES = 50
_FEWEST_WINDOWS = 4
_MOST_COLUMNS = 3000  # of one matrix; each factorisation then takes seconds
_MOST_CLASSES = 40
_LARGEST_VALUE = 1e25


def checked_options(values: Mapping[str, Any]) -> IdentifyOptions:
    """Options from what a user typed."""
    try:
        return IdentifyOptions.model_validate(values)
    except ValidationError as error:
        raise InputError(describe(error).replace("_", " ")) from None


def check_choice(inputs: Sequence[str], outputs: Sequence[str], classes: Iterable[str]) -> None:
    if not outputs:
        raise InputError("choose at least one output")
    names = [*inputs, *outputs]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"{name!r} is chosen twice; a channel is either an input or an output")
    labels = list(classes)
    if NOMINAL in labels or not all(label.strip() for label in labels):
        raise InputError(f"each class needs a name, and {NOMINAL!r} is kept for the healthy plant")
    if len(labels) > _MOST_CLASSES:
        raise InputError(f"{len(labels)} classes are too many; the most is {_MOST_CLASSES}")


def check_logs(what: str, logs: Sequence[Samples], names: Sequence[str], sample_time: float) -> None:
    if not logs:
        raise InputError(f"{what}: give at least one log")
    for name in names:
        if any(name not in log.channels for log in logs):
            raise InputError(f"{what}: there is no channel {name!r} in every log")
        sizes = np.concatenate([np.abs(log.columns([name])) for log in logs])
        sizes = sizes[np.isfinite(sizes)]
        if not len(sizes):
            raise InputError(f"{what}: {name!r} holds no values; leave this channel out")
        if sizes.max() > _LARGEST_VALUE:
            raise InputError(f"{what}: {name!r} holds {sizes.max():g}, which is no reading; blank that cell")
    for log in logs:
        if len(log) > 1 and abs((step := np.ptp(log.time) / (len(log) - 1)) / sample_time - 1) > 1e-3:
            raise InputError(
                f"{what}: one log has a sample time of {step:g} s, not {sample_time:g} s; "
                "give one sample time for all"
            )


def check_size(channels: int, outputs: int, options: IdentifyOptions) -> None:
    past = options.past_horizon or 1
    if (past + 1) * channels > _MOST_COLUMNS:
        raise InputError(
            f"{channels} channels over a past horizon of {past} are more than {_MOST_COLUMNS} regressors; "
            "shorten the past horizon or choose fewer channels"
        )
    if options.threshold == "paper" and (options.horizon + 1) * outputs > _MOST_COLUMNS:
        raise InputError(
            f"{outputs} outputs over a horizon of {options.horizon} are more than {_MOST_COLUMNS} residuals "
            "for the paper's threshold; shorten the horizon or use the weighted threshold"
        )


def shortage(rows: Array, past: int, horizon: int) -> str:
    """Why these rows are too few to fit a model or to set its threshold; empty if they are enough."""
    channels = rows.shape[1]
    usable = int(np.sum(unbroken(rows) > past + horizon))
    needed = max(_FEWEST_SAMPLES, _FEWEST_WINDOWS * (horizon + 1), max(past, 2) * channels)
    if usable >= needed:
        return ""
    return (
        f"too little data: {usable} usable samples, where {needed} are needed (the first {past + horizon} of "
        "each log, and after each gap, do not count); add logs, shorten the horizons or choose fewer channels"
    )


def check_amount(what: str, rows: Array, past: int, horizon: int) -> None:
    if reason := shortage(rows, past, horizon):
        raise InputError(f"{what}: {reason}")
