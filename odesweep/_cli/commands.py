import argparse
import io
import os
import sys
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from .. import _load
from .._errors import EngineError, ModelError, warn
from .._results.export import write_csv
from .._results.result import Result
from .._transport.process import ask
from .._version import __version__
from . import doctor

#: How each kind of the engine's options is written as a flag. The other kinds have no flag.
FLAG_FORMS: dict[str, dict[str, Any]] = {
    "word": {"metavar": "WORD"},
    "number": {"type": float, "metavar": "NUMBER"},
    "numbers": {"type": float, "nargs": "+", "action": "extend", "metavar": "NUMBER"},
    "span": {"type": float, "nargs": 2, "metavar": ("START", "END")},
    "lines": {"action": "append", "metavar": "TEXT"},
}
_OTHER_FORMATS = (".xlsx", ".xls", ".tsv", ".json", ".feather", ".arrow", ".pq", ".nc", ".h5", ".npy", ".npz", ".pkl")


def _setting(text: str) -> tuple[str, float]:
    name, _, value = text.partition("=")
    try:
        return name.strip(), float(value)
    except ValueError:
        raise argparse.ArgumentTypeError(f"write NAME=NUMBER, not {text!r}") from None


def _number_or(words: Sequence[str]) -> Callable[[str], float | str]:
    def read(text: str) -> float | str:
        try:
            return text.lower() if text.lower() in words else float(text)
        except ValueError:
            raise argparse.ArgumentTypeError(f"write a number or {' or '.join(words)}, not {text!r}") from None

    return read


def _add_options(run: argparse.ArgumentParser) -> None:
    options = [option for option in ask("options") if option["kind"] in FLAG_FORMS]
    run.set_defaults(option_names=[option["name"] for option in options])
    group = run.add_argument_group("each of these replaces its @ line or option")
    for option in options:
        name, choices = option["name"], option.get("choices")
        form, meaning = FLAG_FORMS[option["kind"]], option["help"]
        if choices and option["kind"] == "number":
            form = {"type": _number_or(choices), "metavar": "|".join(["NUMBER", *choices])}
        elif choices:
            meaning += f" One of {', '.join(choices)}."
        flags = dict.fromkeys([f"--{name.replace('_', '-')}", f"--{name}"])
        group.add_argument(*flags, help=meaning.replace("%", "%%"), **form)


def _parser(with_options: bool) -> argparse.ArgumentParser:
    """The options of `run` are the engine's, which the other commands, `--help` and `--version` do not wait for."""
    parser = argparse.ArgumentParser(prog="odesweep", description="Sweep ODE systems over many parameter sets.")
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    run = commands.add_parser("run", help="solve a model and print the summary as CSV", allow_abbrev=False)
    run.set_defaults(action=_run)
    run.add_argument("file", type=Path, help="a model, or a folder that --into wrote")
    run.add_argument(
        "--set",
        type=_setting,
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="set a parameter or a start value",
    )
    run.add_argument("--trajectories", action="store_true", help="give the trajectories, not the summary")
    run.add_argument("--out", type=Path, metavar="FILE", help="write a CSV or .parquet file")
    run.add_argument("--into", type=Path, metavar="FOLDER", help="stream to Parquet files; the same command resumes")
    if with_options:
        _add_options(run)

    converter = commands.add_parser("convert", help="print a model as .odes text")
    converter.set_defaults(action=_convert)
    converter.add_argument("file", type=Path)
    commands.add_parser("doctor", help="say which devices there are").set_defaults(
        action=lambda _: print(doctor.report())
    )
    bench = commands.add_parser("bench", help="time two standard sweeps on this machine's devices")
    bench.set_defaults(action=lambda _: print(ask("benchmark")["table"]))
    return parser


def _solve(args: argparse.Namespace) -> Result:
    model = _load.load(args.file)
    keywords: dict[str, Any] = {name: getattr(args, name) for name in args.option_names}
    if args.trajectories and not args.save and not model._description["savesNames"]:
        keywords["save"] = True
    values = dict(args.set)
    if overruled := [name for name, value in args.set if values[name] != value]:
        warn([f"--set: {overruled[0]} is set twice, and the last value is used. For a run with each, use --sweep."])
    return model.solve(values, into=args.into, **keywords)


def _run(args: argparse.Namespace) -> None:
    if args.out and not args.out.parent.is_dir():
        raise ModelError(f"--out: There is no folder {args.out.parent}.")
    if args.out and args.out.suffix.lower() in _OTHER_FORMATS:
        warn([f"--out: {args.out.name} is written as CSV, whatever its name says. The other format is .parquet."])
    unused = [name for name in ("set", "into", *args.option_names) if getattr(args, name) not in (None, [])]
    if args.file.is_dir() and unused:
        flags = ", ".join(f"--{name.replace('_', '-')}" for name in unused)
        warn([f"{flags}: {args.file} holds a result, which is only read. To solve again, name the model's file."])
    result = _load.open(args.file) if args.file.is_dir() else _solve(args)
    table = "trajectories" if args.trajectories else "summary"
    if args.out:
        (result.to_parquet if args.out.suffix.lower() == ".parquet" else result.to_csv)(args.out, table)
    elif args.into:
        print(f"{args.into}: {result!r}", file=sys.stderr)
    else:
        write_csv(result._contents, sys.stdout, table)


def _convert(args: argparse.Namespace) -> None:
    print(_load.convert(args.file).rstrip("\n"))


def main(arguments: Sequence[str] | None = None) -> int:
    """Returns 0, 2 for bad input, or 1 if the engine or the disk failed."""
    arguments = sys.argv[1:] if arguments is None else arguments
    try:
        parser = _parser(with_options="run" in arguments)
    except (EngineError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    if not arguments:
        parser.print_help(sys.stderr)
        return 2
    args = parser.parse_args(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: print(f"warning: {message}", file=sys.stderr)
        try:
            args.action(args)
            sys.stdout.flush()
        except BrokenPipeError:
            # The reader, such as head, has had enough.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        except KeyboardInterrupt:
            return 130
        except (ModelError, EngineError, OSError, ImportError) as error:
            place = f"{args.file}: " if str(error).startswith("line ") else ""
            print(f"error: {place}{error}", file=sys.stderr)
            return 2 if isinstance(error, ModelError) else 1
    return 0
