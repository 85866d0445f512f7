import numpy as np
import pytest

from cli.app import run_command
from engine.plant.simulation import simulate
from engine.profile.storage import load_profile
from tests.benchmarks.identification import PCA_Q, command, healthy_share, skab_scores, tep_missed
from tests.identified_plants import plant_log, write_log

HEADERS = ["time", "Pump voltage [V]", "Upper level [mm]", "Lower level [mm]"]
CHANNELS = ["--inputs", "Pump voltage", "--outputs", "Upper level, Lower level"]


@pytest.fixture(autouse=True)
def logs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_log(tmp_path / "healthy.csv", plant_log(1), HEADERS)
    write_log(tmp_path / "leak.csv", plant_log(2, 600, leak=1.0, onset=200), HEADERS)


def identify(*more):
    return command("identify", "healthy.csv", *CHANNELS, "--out", "plant.toml", *more)


def test_the_profile_finds_and_names_a_fault_in_another_log(tmp_path):
    summary = identify("--class", "leak=leak.csv")
    assert summary["outputs"] == ["Upper level", "Lower level"] and list(summary["classes"]) == ["leak"]
    assert load_profile("plant.toml").units == {"Pump voltage": "V", "Upper level": "mm", "Lower level": "mm"}
    write_log(tmp_path / "later.csv", plant_log(3, 600, leak=1.0, onset=300), HEADERS)
    result = command("analyse", "later.csv", "--profile", "plant.toml")
    [alarm] = result["detectors"]["finite"]["alarms"]
    assert result["lead"] == "finite" and 300 <= alarm["start"] <= 303 and alarm["end"] is None
    assert result["diagnosis"]["bank"][-1]["classes"] == ["leak"]


def test_the_report_is_printed(capsys):
    assert run_command("identify", ["healthy.csv", *CHANNELS, "--out", "plant.toml"]) == 0
    assert "Upper level, Lower level" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        (["--rows", ":400", "--past-horizon", "2"], {"samples": 398}),
        (["--rows", "1001:", "--past-horizon", "2"], {"samples": 998}),
        (["--between", "100:599", "--past-horizon", "1"], {"samples": 499}),
        (["--held-out", "leak.csv", "--horizon", "9", "--past-horizon", "1"], {"held_out": 590}),
        (["--sample-time", "2"], {"sample_time": 2}),
        (["--threshold", "paper", "--scaling", "none"], {"threshold": "paper", "scaling": "none"}),
    ],
)
def test_options_reach_the_detector(flags, expected):
    assert identify(*flags).items() >= expected.items()


def test_mapped_tank_columns_give_a_profile_that_runs_live(tmp_path, tts20):
    run = simulate(tts20, 3600)
    run.values[:, 2] *= 10
    write_log(tmp_path / "rig.csv", run, ["time", "q1", "q2", "left", "h2", "h3"])
    channels = ["--inputs", "q1,q2", "--outputs", "h1,h2,h3", "--column", "h1=left:mm"]
    command("identify", "rig.csv", *channels, "--out", "rig.toml")
    profile = load_profile("rig.toml")
    assert profile.is_tank_rig and profile.identified.centre[2] == pytest.approx(30, abs=0.1)


def test_a_session_serves_as_the_healthy_log():
    command("run", "--duration", 3000, "--speed", "max", "--out", "well.twsession")
    command("identify", "well.twsession", "--inputs", "q1,q2", "--outputs", "h1,h2,h3", "--out", "rig.toml")
    flags = ["--duration", 1500, "--speed", "max", "--seed", 5, "--fault", "leak1=0.05@1000"]
    [alarm] = command("run", "--profile", "rig.toml", *flags)["detectors"]["finite"]["alarms"]
    assert 1000 < alarm["start"] < 1100


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--outputs", "Flow"], "no column for Flow"),
        (["--outputs", "Pump voltage"], "chosen twice"),
        (["--rows", ":30"], "too little data"),
        (["--rows", "5000:"], "no row 5000"),
        (["--between", "5000:6000"], "its times run from 0 s to 1999 s"),
        (["--horizon", "0"], "horizon: should be greater than or equal to 1"),
        (["--false-alarm-rate", "nan"], "false alarm rate"),
        (["--class", "leak=missing.csv"], "missing.csv"),
        (["--out", "leak.csv"], "add --force"),
        (["--out", "healthy.csv", "--force"], "would replace this log"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(tmp_path, capsys, flags, message):
    before = {path: path.read_bytes() for path in tmp_path.glob("*.*")}
    assert run_command("identify", ["healthy.csv", *CHANNELS, "--out", "plant.toml", *flags]) == 2
    assert message in capsys.readouterr().err
    assert {path: path.read_bytes() for path in tmp_path.glob("*.*")} == before


@pytest.mark.parametrize(
    "flags", [["--rows", "0:5"], ["--rows", "9"], ["--between", "5:1"], ["--class", "x"]]
)
def test_a_malformed_flag_is_refused(flags, capsys):
    with pytest.raises(SystemExit, match="2"):
        identify(*flags)
    assert f"{flags[1]!r} is not" in capsys.readouterr().err


@pytest.mark.parametrize("inputs", [0, 11])
def test_tennessee_eastman_misses_far_less_than_published_pca(data, tmp_path, inputs):
    missed, _ = tep_missed(data, tmp_path, inputs)
    assert np.mean([missed[fault] for fault in PCA_Q]) < 0.6 * np.mean(list(PCA_Q.values()))


def test_skab_beats_the_best_published_row(data, tmp_path):
    _, f1, false_alarms, missed = skab_scores(data, tmp_path)
    assert f1 > 0.78 and false_alarms < 0.1355 and missed < 0.2802


def test_the_healthy_level_station_stays_quiet(data, tmp_path):
    logs = (data / "labvolt" / f"raw_{name}_set.csv" for name in ("training", "test"))
    assert healthy_share(tmp_path, *logs, ["input"], ["output"]) <= 0.01
