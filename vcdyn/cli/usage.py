"""The command's flags and help."""

import argparse
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import NoReturn

import yaml

from vcdyn.cli.config.options import CONF, GROUPS, option_files
from vcdyn.errors import InputError
from vcdyn.solvers.registry import SOLVERS

LOG_HELP = """\
Usage: vcdyn log FOLDER ... [output.tracking_uri=URI] [output.experiment=NAME]

Log saved results to MLflow. FOLDER holds a run, a sweep, or any number of them further down.
What the store already has is not logged again.

Examples
  vcdyn log outputs multirun
  vcdyn log my-sweep output.tracking_uri=http://localhost:5000"""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. Settings are written key=value: see `vcdyn --help`.")


def parse(argv: list[str]) -> argparse.Namespace:
    """The flags, spelt as in any Hydra application, and the other `words`."""
    parser = _Parser("vcdyn", add_help=False, allow_abbrev=False)
    parser.add_argument("words", nargs="*")
    for flag in ("-h --help", "--version", "--hydra-help", "-sc --shell-completion", "--resolve"):
        parser.add_argument(*flag.split(), action="store_true")
    for flag in ("-p --package", "-cd --config-dir", "-cp --config-path"):
        parser.add_argument(*flag.split())
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("-m", "--multirun", action="store_true")
    mode.add_argument("-r", "--run", action="store_true")
    parser.add_argument("-cn", "--config-name", default="config")
    parser.add_argument("-c", "--cfg", choices=["job", "hydra", "all"])
    topics = ["all", "config", "defaults", "defaults-tree", "plugins", "searchpath"]
    parser.add_argument("-i", "--info", nargs="?", const="all", choices=topics)
    flags = parser.parse_intermixed_args(argv)
    if flags.package and not flags.cfg:
        raise InputError("--package picks a part of what --cfg prints: add --cfg job.")
    return flags


def help_text(*folders: Path) -> str:
    """The help, with every option in conf/ and in the user's `folders`."""
    options = "\n".join(_option_lines((CONF, *folders)))
    return (CONF / "help.txt").read_text("utf-8").replace("$OPTIONS", options).rstrip()


def _option_lines(folders: tuple[Path, ...]) -> Iterator[str]:
    defaults = yaml.safe_load((CONF / "config.yaml").read_bytes())["defaults"]
    for group in (*GROUPS, "experiment"):
        files = option_files(group, folders)
        for name in sorted(files, key=lambda name: {group.replace(".", "/"): name} not in defaults):
            text = SOLVERS[name].summary if group == "solver" and name in SOLVERS else files[name].comment
            if files[name].keys and group != "experiment":
                text += f" [{' '.join(files[name].keys)}]"
            yield textwrap.fill(
                text or "-", 100, initial_indent=f"  {f'{group}={name}':24} ", subsequent_indent=" " * 27
            )
