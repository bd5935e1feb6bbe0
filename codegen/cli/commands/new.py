"""`new`: start a spec."""

import argparse
import re
import sys
from pathlib import Path

from codegen import resources
from codegen.cli import options, shell
from codegen.runtime.files import write_whole
from codegen.runtime.names import suggest

_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d) *(\.|$)", re.IGNORECASE)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", help="the new model's name")
    parser.add_argument(
        "--from",
        dest="source",
        metavar="SOURCE",
        help=f"an SBML file, or one of {', '.join(options.shipped_examples())}",
    )
    options.add_specs(parser)


def run(args: argparse.Namespace) -> int:
    name = args.name.removesuffix(".py")
    if not re.fullmatch(r"[^\W_][\w .-]*", name):
        raise ValueError(
            f"{args.name!r} cannot name a model. Begin with a letter and use letters, digits "
            "and _. To choose the folder, use --specs."
        )
    if sys.platform == "win32" and _DEVICE.match(name):
        raise ValueError(f"Windows keeps the name {name!r} for a device. Choose another.")
    path = args.specs / f"{name}.py"
    if path.exists():
        raise ValueError(f"{path} already exists, and is left as it is. Choose another name.")
    model = name if args.specs == Path("specs") else str(path)
    if example := _example(args.source):
        write_whole(path, example.read_bytes())
        print(f"Wrote {path}. Edit it, then run: {shell.command('solve', model)}")
    else:
        _write_from_sbml(options.user_path(args.source), path)
        print(f"Then run: {shell.command('simulate', model)}")
    return 0


def _example(source: str | None) -> Path | None:
    """The spec to copy, or None if the source is meant to be a file."""
    if source is None:
        return resources.folder("templates") / "package" / "starter.py"
    examples, path = options.shipped_examples(), options.user_path(source)
    if source not in examples and not (path.suffix or path.is_file()):
        raise ValueError(f"There is no example named {source!r}. {suggest(source, examples)}")
    return examples.get(source)


def _write_from_sbml(source: Path, path: Path) -> None:
    from codegen.sbml.driver import from_sbml
    from codegen.sbml.writing.spec_file import spec_text

    model = from_sbml(source)
    write_whole(path, spec_text(model, source.name))
    run = f"{model.start:g} to {model.horizon:g}"
    print(f"Wrote {path}. Its time runs from {run}: change horizon there if need be.")
