"""Class models: the same identification on faulty logs, and which models cannot be told apart."""

from collections.abc import Mapping, Sequence

import numpy as np

from engine.design.identification.checks import check_amount, shortage
from engine.design.identification.regression import Regression
from engine.design.identification.training import Trained, train
from engine.detectors.identified import ModelTest
from engine.profile.identified import NOMINAL, IdentifiedModel, IdentifyOptions
from engine.progress import Progress, part
from engine.samples import Array, Samples

_RESEMBLANCE = 0.02  # a model that fits this share of another's samples resembles it


def class_models(
    faulty: Mapping[str, Sequence[Samples]],
    healthy_rows: Array,
    nominal: Trained,
    regression: Regression,
    options: IdentifyOptions,
    progress: Progress,
) -> tuple[list[IdentifiedModel], list[str]]:
    """A model for each class, and notes on them."""
    channels = regression.channels

    def test_of(model: IdentifiedModel) -> ModelTest:
        return ModelTest(model, options, channels.centre, channels.scale)

    detector, rows, models, notes = test_of(nominal.model), {NOMINAL: healthy_rows}, [], []
    for index, (name, logs) in enumerate(faulty.items()):
        whole = [channels.rows([log]) for log in logs]
        rows[name] = np.vstack([_while_in_alarm(log, detector, options.horizon) for log in whole])
        if shortage(rows[name], regression.past, options.horizon):
            rows[name] = np.vstack(whole)
            notes.append(f"The detector hardly alarms on the logs of {name}, so all their rows were fitted.")
        check_amount(f"class {name}", rows[name], regression.past, options.horizon)
        stage = part(progress, index / len(faulty), (index + 1) / len(faulty))
        models.append(
            train(name, rows[name], regression, options, stage, without_levels=nominal.without_levels).model
        )

    for index, model in enumerate(models):
        progress(1.0, "Comparing the classes")
        test = test_of(model)
        others = (name for name in rows if name != model.name)
        alike = tuple(name for name in others if _share_fitted(test, rows[name]) > _RESEMBLANCE)
        models[index] = model.model_copy(update={"resembles": alike})
    return models, notes


def _while_in_alarm(rows: Array, detector: ModelTest, horizon: int) -> Array:
    """From the first alarm to the last, less the first fifth and the last window.

    A faulty log often starts and ends healthy, and a model that learnt the onset would fit any fault.
    """
    alarms = np.flatnonzero(np.greater(*detector.judge(rows)))
    kept = rows[alarms[0] : max(alarms[-1] - horizon, 0)] if len(alarms) else rows[:0]
    return np.vstack([kept[len(kept) // 5 :], np.full((1, rows.shape[1]), np.nan)])


def _share_fitted(test: ModelTest, rows: Array) -> float:
    statistic, threshold = test.judge(rows)
    return float(np.sum(statistic <= threshold) / np.sum(~np.isnan(statistic)))
