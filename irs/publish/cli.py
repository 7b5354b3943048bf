"""The ``irs`` command."""

import argparse
import io
import signal
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import irs
from irs.publish import commands, parameter_file
from irs.publish.project import QUALITIES
from irs.publish.runner import BuildError

STOPS = [number for number in signal.Signals if number.name in ("SIGTERM", "SIGHUP")]
"""The signals that stop a command as Ctrl-C does. A closed terminal sends SIGHUP, which Windows lacks."""


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="irs", description="Build the book, or rerun one of its notebooks.")
    parser.add_argument("--version", action="version", version=f"irs {irs.__version__}")
    choices = parser.add_subparsers(dest="command", required=True)
    build = choices.add_parser("build", help="run the notebooks and build the site")
    build.add_argument("--out", type=Path, default=Path("_build"), metavar="DIR", help="default: _build")
    build.add_argument("--pdf", action="store_true", help="also print the book to book.pdf, with Chromium")
    build.add_argument("--all", action="store_true", help="run every notebook again, changed or not")
    run = choices.add_parser("run", help="run one notebook with your parameters")
    run.add_argument("notebook", nargs="?", help="a name from 'irs list', or the path of a notebook")
    run.add_argument("--from", type=Path, dest="origin", metavar="FILE.nc", help="repeat a saved dataset")
    run.add_argument("--out", type=Path, required=True, metavar="DIR", help="folder for the results")
    for command in (build, run):
        command.add_argument(
            "-p", nargs=2, action="append", default=[], metavar=("NAME", "VALUE"), help="one parameter"
        )
        command.add_argument(
            "-f", type=Path, action="append", default=[], metavar="FILE", help="parameters in YAML or JSON"
        )
        command.add_argument(
            "--quality", choices=QUALITIES, default="standard", help="scales trials and rtol"
        )
        command.add_argument("--scheduler", metavar="ADDRESS", help="simulate on this Dask scheduler")
    choices.add_parser("list", help="show the notebooks, their parameters and defaults")
    init = choices.add_parser("init", help="copy the notebooks and pages out for editing")
    init.add_argument("folder", type=Path, metavar="DIR")
    init.add_argument("--minimal", action="store_true", help="start a small book for a paper of your own")
    return parser


def _given(options: argparse.Namespace) -> dict[str, Any]:
    """The values of ``-f``, and over them those of ``-p``."""
    given = parameter_file.unique(item for path in options.f for item in parameter_file.read(path).items())
    given |= parameter_file.unique((name, value.strip()) for name, value in options.p)
    if "out" in given:
        raise irs.ParameterError("Give the folder for the results as --out DIR.")
    return given


def _dispatch(options: argparse.Namespace) -> None:
    if options.command == "build":
        commands.build(
            options.out, options.quality, options.scheduler, options.pdf, options.all, _given(options)
        )
    elif options.command == "run":
        given = _given(options) | ({"scheduler": options.scheduler} if options.scheduler else {})
        commands.run(options.notebook, given, options.origin, options.out, options.quality)
    elif options.command == "list":
        commands.list_notebooks()
    else:
        commands.init(options.folder, options.minimal)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and turn each expected failure into one message and an exit status."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    for i in range(2, len(words)):
        if words[i - 2] == "-p" and not words[i].startswith("--"):
            words[i] = f" {words[i]}"  # or argparse takes a value such as -1e1 for an option
    options = _parser().parse_args(words)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    # A signal that is ignored, as SIGHUP is under nohup, stays ignored.
    stops = [number for number in STOPS if signal.getsignal(number) != signal.SIG_IGN]
    previous = {number: signal.signal(number, signal.default_int_handler) for number in stops}
    try:
        _dispatch(options)
    except BrokenPipeError:
        return 1
    except (irs.ParameterError, BuildError, OSError) as error:
        print(f"irs: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("irs: Stopped. Earlier results are kept.", file=sys.stderr)
        return 130
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
    return 0
