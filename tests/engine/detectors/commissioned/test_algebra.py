"""The banded and recursive algebra, against dense matrices and against simulated noise."""

import numpy as np
import pytest

from engine.detectors.commissioned.balance import IS_SENSOR, NAMES
from engine.detectors.commissioned.evidence import ERRORS, Examiner
from engine.detectors.commissioned.explanations import Explainer
from engine.detectors.commissioned.noise import INHERITED, OWN, decorrelate
from engine.detectors.commissioned.steps import Stepper
from engine.detectors.commissioned.whitening import Factor
from engine.detectors.commissioned.windows import Windows, projections
from engine.plant.simulation import simulate
from tests.commissioned_rigs import commissioned_rig, wandering


@pytest.fixture(scope="module")
def rig(tts20):
    return commissioned_rig(tts20, 3, noise_correlation=0.6)


def evidence_of(rig, samples):
    steps, good = Stepper(rig.sample_time).take(samples.time, samples.values)
    return Examiner(rig.commissioned, rig.plant.height).examine(steps[good])


@pytest.fixture(scope="module")
def evidence(rig):
    samples = simulate(rig, 200, [(20, 36, 24)])
    samples.values[17] = np.nan
    return evidence_of(rig, samples)


def dense_covariance(evidence):
    count = len(evidence)
    mixing = np.zeros((count, 3, 2 * count, 9))
    for k, step in enumerate(evidence):
        mixing[k, :, k] = step["sources"][:, OWN]
        mixing[k, :, k - 1 if step["joined"] else count + k] = step["sources"][:, INHERITED]
    mixing = mixing.reshape(3 * count, -1)
    return mixing @ mixing.T


def test_whitening_either_way_keeps_the_dense_quadratic_form(evidence):
    sources, joined, imbalance = evidence["sources"], evidence["joined"], evidence["columns"][..., :1]
    dense = imbalance.ravel() @ np.linalg.solve(dense_covariance(evidence), imbalance.ravel())
    assert np.sum(Factor(sources, joined).whiten(imbalance) ** 2) == pytest.approx(dense)
    assert np.sum(Factor.backwards(sources, joined).whiten(imbalance[::-1]) ** 2) == pytest.approx(dense)


def test_the_scan_over_onsets_equals_dense_generalised_least_squares(rig, evidence):
    table, count = rig.commissioned, len(evidence)
    gains, sizes = Explainer(table, evidence).single_changes()
    errors = evidence["columns"][..., ERRORS].reshape(3 * count, -1)
    precision = np.linalg.inv(max(table.spreads) ** 2 * dense_covariance(evidence) + errors @ errors.T)
    for onset in range(count):
        patterns = evidence["signatures"] * (np.arange(count) >= onset)[:, None, None]
        if evidence["joined"][onset]:
            patterns[onset][:, IS_SENSOR] = np.eye(3) + patterns[onset][:, IS_SENSOR] / 2
        patterns = decorrelate(patterns, evidence["joined"], table.noise.colour).reshape(-1, len(NAMES))
        scores = patterns.T @ precision @ evidence["columns"][..., 0].ravel()
        expected = scores / np.diag(patterns.T @ precision @ patterns)
        np.testing.assert_allclose(sizes[onset], expected, rtol=1e-4, atol=1e-7)
        np.testing.assert_allclose(gains[onset], expected * scores, rtol=1e-4, atol=1e-6)


def test_on_a_healthy_rig_every_window_is_standard_normal(rig):
    evidence = evidence_of(rig, simulate(rig, 10 * 3600, wandering(rig, 10 * 3600, 0)))
    white, windows = (
        Factor(evidence["sources"], evidence["joined"]).whiten(evidence["columns"]),
        Windows(rig.commissioned),
    )
    spreads = np.sqrt(np.mean([windows.add(step) ** 2 for step in projections(white)], axis=(0, 2)))
    assert spreads[:4] == pytest.approx(1, abs=0.12)
    assert spreads[4:] == pytest.approx(
        1, abs=0.4
    )  # few independent values, and one draw of the fit's errors
