import json
import os
import shutil
import subprocess
import sys

from tests.runs import ROOT

OPEN_WINDOW = """
import sys
from PySide6.QtWidgets import QApplication
import gui.app
application = QApplication([])
window = gui.app.make_window()
slow = {"scipy", "control", "matplotlib", "pandas", "pymodbus"} & set(sys.modules)
print(gui.app.__file__, window.isVisible(), window.windowIcon().pixmap(32).isNull(), sorted(slow))
window.close()
"""


def test_a_built_wheel_runs_outside_the_checkout(tmp_path):
    source, target = tmp_path / "source", tmp_path / "installed"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "tests", "docs", "build", "*.egg-info"))
    python = [sys.executable, "-m"]
    subprocess.run([*python, "build", "--wheel", "--no-isolation", source], check=True, capture_output=True)
    wheel = next((source / "dist").glob("*.whl"))
    subprocess.run(
        [*python, "pip", "install", "--no-deps", "--target", target, wheel], check=True, capture_output=True
    )
    elsewhere = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(target)}, "text": True}
    words = ["run", "--duration", "4000", "--speed", "max", "--fault", "leak1=0.05@2150", "--json"]
    result = json.loads(subprocess.check_output([next(target.glob("bin/tankwatch*")), *words], **elsewhere))
    assert 2150 < result["detectors"]["kernel"]["alarms"][0]["start"] <= 2800
    shown = subprocess.check_output([sys.executable, "-c", OPEN_WINDOW], **elsewhere)
    assert shown.strip() == f"{target / 'gui' / 'app.py'} True False []"
