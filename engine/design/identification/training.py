"""One model and its threshold, from one set of logs."""

from dataclasses import dataclass

import numpy as np

from engine.design.identification.channels import unbroken
from engine.design.identification.regression import FOLDS, Regression, folds, moments
from engine.design.identification.thresholds import Calibration, paper_calibration, weighted_calibration
from engine.detectors.identified_residual import Projection, error_rows, prediction_errors
from engine.profile.identified import IdentifiedModel, IdentifyOptions
from engine.progress import Progress, part
from engine.samples import Array


@dataclass(frozen=True)
class Trained:
    model: IdentifiedModel
    calibration: Calibration
    without_levels: Array


def train(
    name: str,
    rows: Array,
    regression: Regression,
    options: IdentifyOptions,
    progress: Progress,
    held_out: Array | None = None,
    without_levels: Array | None = None,
) -> Trained:
    """Fit scaled `rows`, and set the threshold on rows that the judging model has not seen.

    Without `held_out` rows, each fifth of `rows` is held out in turn from a model of the other four.
    A class takes `without_levels`, the form of each output's regression, from the healthy model.
    """
    past, channels = regression.past, regression.channels
    stretches = folds(unbroken(rows) > past)
    sums = [
        moments(rows[_with_past(stretch, past)], past, part(progress, k / FOLDS / 2, (k + 1) / FOLDS / 2))
        for k, stretch in enumerate(stretches)
    ]
    total = np.sum(sums, axis=0)
    drifting = []
    if without_levels is None:
        without_levels = regression.without_levels(total)
        drifting = (without_levels & channels.wandering[channels.inputs :]).tolist()
    predictor = regression.predictor(total, without_levels)
    if held_out is None:
        unseen, judges = rows, [regression.predictor(total - own, without_levels) for own in sums]
    else:
        unseen, judges, stretches = held_out, [predictor], [slice(0, len(held_out))]

    window = options.horizon + 1
    errors, norms = [], []
    for k, (stretch, judge) in enumerate(zip(stretches, judges, strict=True)):
        progress(0.5 + 0.4 * k / len(judges), "Setting the threshold")
        piece = unseen[_with_past(stretch, past + options.horizon)]
        own = slice(len(piece) - (stretch.stop - stretch.start), None)
        made = prediction_errors(piece, *error_rows(judge))
        if options.threshold == "paper":
            projection = Projection(judge, window, options.scaling, channels.centre, channels.scale)
            residual, signal = projection.norms(piece, made)
            norms.append((residual[own], signal[own]))
        else:
            errors.append(made[own])
    if norms:
        calibration = paper_calibration(norms, options.false_alarm_rate)
    else:
        floor = channels.noise_floor[channels.inputs :]
        calibration = weighted_calibration(np.vstack(errors), floor, window, options.false_alarm_rate)
    model = IdentifiedModel(
        name=name,
        samples=round(total[-1, -1]),
        held_out=int(np.sum(~np.isnan(calibration.statistic))),
        held_out_alarms=int(np.sum(calibration.statistic > calibration.threshold)),
        drifting=tuple(drifting),
        predictor=predictor.tolist(),
        **calibration.keys,
    )
    return Trained(model, calibration, without_levels)


def _with_past(stretch: slice, past: int) -> slice:
    return slice(max(stretch.start - past, 0), stretch.stop)
