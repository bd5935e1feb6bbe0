"""`export`: a model's equations as SBML."""

import argparse
from pathlib import Path

from codegen.cli import options
from codegen.cli.held_controls import split
from codegen.sbml.driver import to_sbml


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_model(parser)
    options.add_values(parser)
    parser.add_argument(
        "--out", type=options.output_file, metavar="FILE", help="where to write (MODEL.xml)"
    )
    parser.epilog = "Controls are off, unless --set holds one at a constant."


def run(args: argparse.Namespace) -> int:
    model = options.read_model(args)
    path = args.out or Path(f"{model.name}.xml")
    if not args.out and path.exists():  # it may be the very file that the spec was made from
        raise ValueError(f"{path} already exists, and is left as it is. Name a file with --out.")
    values, held = split(args.set, [control.name for control in model.controls])
    to_sbml(model, path, values, controls=held, scenario=args.scenario)
    print(f"Wrote {path}.")
    if model.controls:
        off = model.off(model.values(values, args.scenario))
        levels = ", ".join(f"{u} = {held.get(u.name, level):g}" for u, level in off.items())
        print(f"Its controls are constant: {levels}. SBML has no place for costs or constraints.")
    return 0
