"""The commands and their options. Each option's `dest` is the keyword of the command's public function."""

import argparse
import re
import sys
from typing import Any

from wristlab.data_schemas.versions import WRISTLAB_VERSION

from . import cohort_commands, data_commands, training_commands


class _Parser(argparse.ArgumentParser):
    """A parser that takes `--axes -x,y,z`, though the mapping begins like an option."""

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        """Parse as argparse does, once each such mapping is tied to its option by an equals sign."""
        words: list[str] = []
        for word in sys.argv[1:] if args is None else args:
            if words and words[-1] == "--axes" and re.match("-[xyzXYZ]", word):
                words[-1] = f"--axes={word}"
            else:
                words.append(word)
        return super().parse_known_args(words, namespace)


def build_parser(with_settings: bool = True) -> argparse.ArgumentParser:
    """The parser of every command.

    The options that come from settings need pydantic, which a plain `wristlab --help` should not wait for. They are
    left out unless `with_settings`.
    """
    parser = _Parser(
        prog="wristlab",
        description="Train and validate activity models on wrist-accelerometer recordings, and score cohorts.",
        epilog="Start with `wristlab demo`. `wristlab COMMAND --help` lists a command's options.",
    )
    parser.add_argument("--version", action="version", version=f"wristlab {WRISTLAB_VERSION}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    for group in (training_commands, cohort_commands, data_commands):
        group.add_commands(commands, with_settings)
    return parser
