import numpy as np
import pytest

from engine.design.identification import Logs, identified_report, identify, identify_with_evidence
from engine.design.identification.regression import moments, ridge
from engine.errors import Cancelled, InputError
from engine.plant.simulation import simulate
from engine.profile.schema import Profile
from engine.profile.storage import parse_profile, profile_text
from engine.samples import FLOWS, LEVELS
from tests.identified_plants import NOISE, identified, in_alarm, log_of, plant_log


def coefficients(profile):
    """The predictor's last past row, in the log's own units."""
    table = profile.identified
    scale, inputs = np.array(table.scale), len(table.inputs)
    newest = np.array(table.nominal.predictor)[:, -1 - inputs - len(scale) : -1 - inputs]
    return newest * scale[inputs:, None] / scale


def notes(profile):
    return " ".join(text for label, text in identified_report(profile) if label == "Note")


def test_the_known_plant_is_recovered():
    profile = identified(plant_log(1, count=20_000))
    assert profile.identified.options.past_horizon == 1
    np.testing.assert_allclose(coefficients(profile), [[0.5, 0.8, 0], [0, 0.3, 0.5]], atol=0.02)


def test_ridge_on_moments_equals_least_squares_on_clean_data():
    x = np.random.default_rng(0).normal(3, 1, (200, 3))
    rows = np.column_stack([x, x @ [1, -2, 0.5] + 4])
    predictions, _ = ridge(moments(rows, 0), np.eye(5)[:3], np.eye(5)[3:4])
    np.testing.assert_allclose(predictions, [[1, -2, 0.5, 0, 4]], atol=1e-4)


def test_feedback_does_not_bias_the_plant():
    """y(k) = 0.9 y(k−1) + 0.5 u(k−1) + e under u = r − y; a regression on the present u would find −1."""
    random = np.random.default_rng(0)
    u, y = np.zeros((2, 10_000))
    for k in range(1, len(y)):
        y[k] = 0.9 * y[k - 1] + 0.5 * u[k - 1] + random.normal(0, NOISE)
        u[k] = 0.3 * (k // 50 % 2) - y[k]
    np.testing.assert_allclose(coefficients(identified(log_of(u=u, y=y))), [[0.5, 0.9]], atol=0.03)


@pytest.mark.parametrize("threshold", ["weighted", "paper"])
def test_the_false_alarm_rate_is_about_the_one_asked_for(threshold):
    profile = identified(plant_log(1, count=20_000), false_alarm_rate=0.01, threshold=threshold)
    assert 0.004 < in_alarm(profile, plant_log(2, count=100_000)).mean() < 0.016


def test_held_out_logs_set_the_threshold():
    noisy = plant_log(2)
    noisy.values[:, 1:] += np.random.default_rng(0).normal(0, 3 * NOISE, (len(noisy), 2))
    assert in_alarm(identified(plant_log(1)), noisy).mean() > 0.9
    assert not in_alarm(identified(plant_log(1), held_out=[noisy]), noisy).any()


def test_the_evidence_is_what_the_report_counts():
    result = identify_with_evidence(
        Profile(), Logs(1.0, ["u"], ["a", "b"], [plant_log(1), plant_log(2, 500)])
    )
    table = result.profile.identified
    assert (
        np.sum(result.statistic <= result.threshold) == table.nominal.held_out - table.nominal.held_out_alarms
    )
    assert table.nominal.held_out == 2500 - 2 * table.warm_up  # no window spans the two logs


@pytest.mark.parametrize("threshold", ["weighted", "paper"])
def test_constant_and_collinear_channels_are_harmless_and_named(threshold):
    def awkward(log):
        u, a, b = log.values.T
        return log_of(u=u, twin=2 * u, off=0 * u, a=a, b=b, total=a + b, supply=0 * u + 0.1, zero=0 * u)

    profile = identified(awkward(plant_log(1)), inputs=("u", "twin", "off"), threshold=threshold)
    alarms = in_alarm(profile, awkward(plant_log(2, leak=1.0, onset=1000)))
    assert not alarms[:1000].any() and alarms[1020:].all()
    for text in ("not known: off.", "1 %: supply, zero.", "before it: twin, total."):
        assert text in notes(profile)


def test_units_and_offsets_do_not_change_the_weighted_detector():
    def converted(log):
        u, a, b = log.values.T
        return log_of(u=1e-6 * u, a=1e5 + a, b=-1e7 * b)

    test = plant_log(2, leak=0.13, onset=1000)
    expected = in_alarm(identified(plant_log(1)), test)
    assert 0.1 < expected.mean() < 0.5
    np.testing.assert_array_equal(in_alarm(identified(converted(plant_log(1))), converted(test)), expected)


def test_without_inputs_a_drifting_channel_raises_no_alarm_but_a_shift_does():
    random = np.random.default_rng(3)
    warmth, flow = np.cumsum(random.normal(0.05, 0.1, 3000)), random.normal(30, 1, 3000)
    flow[2500:] -= 2
    log = log_of(warmth=warmth, flow=flow)
    profile = identified(log[:400], inputs=())
    alarms = in_alarm(profile, log)
    assert alarms[:2500].mean() < 0.005 and alarms[2520:].mean() > 0.99
    assert "far off: warmth." in notes(profile)
    warmth[1000:] += 1000
    assert in_alarm(profile, log_of(warmth=warmth, flow=flow))[1000:].all()


def test_noise_free_data_do_not_alarm_on_rounding():
    def exact(seed, gain=1.0):
        u = np.random.default_rng(seed).normal(size=500)
        return log_of(u=u, y=np.round(np.convolve(u, [0, gain, 0.5])[:500], 6 + seed))

    profile = identified(exact(1))
    assert not in_alarm(profile, exact(0)).any()
    assert in_alarm(profile, exact(0, gain=1.01))[30:].all()


def test_feedthrough_sees_a_static_gain_change():
    def static(seed, gain):
        u, noise = np.random.default_rng(seed).normal(size=(2, 1000))
        return log_of(u=u, y=gain * u + 0.01 * noise)

    assert in_alarm(identified(static(1, 2.0), feedthrough=True), static(2, 1.9))[30:].all()


def test_tank_channels_keep_the_tank_profile(tts20):
    profile = identify(tts20, Logs(5.0, FLOWS, LEVELS, [simulate(tts20, 2000)]))
    assert profile.changed(identified=None, detection={"lead": "kernel"}) == tts20
    faster = identify(tts20, Logs(1.0, FLOWS, LEVELS, [simulate(tts20.from_physics(sample_time=1.0), 400)]))
    assert faster.is_tank_rig and faster.sample_time == 1 and faster.model is None


def test_another_plant_gets_a_profile_of_its_own_which_survives_saving(tts20):
    logs = Logs(1.0, ["u"], ["a", "b"], [plant_log(1)], (), {"leak": [plant_log(2, leak=1)]}, {"u": "V"})
    profile = identify(tts20, logs)
    assert (profile.units, profile.inputs) == ({"u": "V", "a": "", "b": ""}, ("u",))
    assert profile.detector_names == ("finite",) and profile.model is None
    assert parse_profile(profile_text(profile)) == profile


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("past_horizon = 1 ", "past_horizon = 2 ", "predictor has the shape 2×5, but must be 2×8"),
        ('threshold = "weighted"', 'threshold = "paper"', "delta is missing; identify again"),
        ('outputs = ["a", "b"]', 'outputs = ["a"]', "one for each channel"),
    ],
)
def test_an_edited_table_that_no_longer_agrees_is_refused(old, new, message):
    with pytest.raises(InputError, match=message):
        parse_profile(profile_text(identified(plant_log(1))).replace(old, new))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: identified(plant_log(1, 60)), "healthy logs: too little data: 44 usable samples, where 64"),
        (lambda: identified(plant_log(1)[:0]), "holds no values"),
        (lambda: identified(plant_log(1), held_out=[plant_log(2, 20)]), "held-out logs: too little data"),
        (lambda: identified(plant_log(1), classes={"x": [plant_log(2, 20)]}), "class x: too little data"),
        (lambda: identified(plant_log(1), classes={"nominal": [plant_log(2)]}), "kept for the healthy"),
        (lambda: identified(plant_log(1), inputs=("u", "u")), "'u' is chosen twice"),
        (lambda: identified(plant_log(1), inputs=("u", "a", "b")), "at least one output"),
        (lambda: identified(plant_log(1), inputs=("v",)), "no channel 'v'"),
        (lambda: identified(plant_log(1)[::2]), "sample time of 2 s, not 1 s"),
        (lambda: identified(log_of(u=np.arange(200), y=np.ones(200))), "every output is constant"),
        (lambda: identified(log_of(u=np.arange(200), y=np.full(200, 1e300))), "no reading"),
        (lambda: identified(log_of(y=np.arange(200) == 50), (), threshold="paper"), "needs δ below 1"),
    ],
)
def test_bad_data_are_named(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_progress_rises_and_can_cancel():
    logs = Logs(1.0, ["u"], ["a"], [plant_log(1)], classes={"weak": [plant_log(2, gain=0.5)]})
    shares = []
    identify(Profile(), logs, progress=lambda share, doing: shares.append(share))
    assert shares == sorted(shares) and shares[-1] == pytest.approx(1)

    def cancel(share, doing):
        raise Cancelled

    with pytest.raises(Cancelled):
        identify(Profile(), logs, progress=cancel)
