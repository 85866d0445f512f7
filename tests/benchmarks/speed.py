"""Every speed figure beside its baseline, from one run. Names of parts as arguments run only those."""

import sys

from engine.profile.storage import load_profile
from tests.benchmarks import speed_drawing, speed_engine
from tests.benchmarks.tools import print_table, scratch_home


def main(chosen):
    profile = load_profile()
    with scratch_home() as folder:
        parts = {
            "frames": speed_drawing.frames(),
            "kernel": speed_engine.kernel(profile),
            "step": speed_engine.live_step(profile),
            "polling": speed_engine.polling(profile),
            "window": speed_drawing.first_window(),
            "session": speed_drawing.long_session(profile, folder),
            "commands": speed_engine.commands(profile, folder),
            "scaling": speed_engine.scaling(profile, folder),
        }
        rows = (
            (*cells, "yes" if met else "**no**") for name in chosen or parts for *cells, met in parts[name]
        )
        print_table(["What", "Measured", "Baseline", "Ratio", "Target", "Met"], rows)


if __name__ == "__main__":
    main(sys.argv[1:])
