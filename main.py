"""Opens the window, or hands over to a command."""

import sys

from cli.app import COMMANDS, run_command


def main() -> int:
    words = sys.argv[1:]
    if words and words[0] in COMMANDS:
        return run_command(words[0], words[1:])
    return 2


if __name__ == "__main__":
    sys.exit(main())
