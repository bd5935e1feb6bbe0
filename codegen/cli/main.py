"""Choose the command, run it, and turn a user's mistake into a sentence and an exit code."""

import argparse
import difflib
import gc
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from codegen import __version__
from codegen.cli import figures, shell
from codegen.cli.failures import BROKEN_PIPE, INTERRUPTED, ClusterError, complain
from codegen.errors import BuildError

# Each is a module of commands/.
COMMANDS = {
    "new": "Start a spec, from a template, a shipped example or an SBML file.",
    "build": "Compile and validate specs into importable modules.",
    "derive": "Show the Hamiltonian, adjoints and control laws.",
    "simulate": "Run a model with its controls off or held constant.",
    "solve": "Find the optimal controls.",
    "analyze": "Find equilibria, R0, stability and bifurcations.",
    "fit": "Estimate parameters from data, with intervals.",
    "scan": "Map peaks, totals, the cost and R0 over a grid of values.",
    "portrait": "Draw the phase portrait of two states.",
    "explore": "Open a page with a slider for each value.",
    "compare": "Rank combinations of controls by cost-effectiveness.",
    "uncertainty": "Propagate parameter ranges; rank the parameters.",
    "report": "Write the whole study as HTML, LaTeX and Word.",
    "export": "Write a model's equations as SBML.",
}
_OBJECTS_BETWEEN_COLLECTIONS = 100_000


def run_as_program() -> NoReturn:
    """The whole life of a process: `python -m codegen`, or the installed command."""
    # Importing sympy makes many objects and no garbage. Searching them, at the start and again
    # at the exit, takes a tenth of a short command's time.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    code = main()
    gc.freeze()
    sys.exit(code)


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit code."""
    shell.pipe_utf8()
    words = list(sys.argv[1:] if argv is None else argv)
    args = _parser(words[0] if words else "").parse_args(words or ["--help"])
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            code: int = args.run(args)
            sys.stdout.flush()
            if getattr(args, "show", False):
                figures.show_all()
        return code
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return INTERRUPTED
    except (ValueError, OSError, MemoryError, BuildError, ClusterError) as error:
        if shell.is_closed_pipe(error):
            shell.discard_stdout()
            return BROKEN_PIPE
        return complain(error)
    except RuntimeError as error:
        from codegen.runtime.status import ConvergenceError

        if not isinstance(error, ConvergenceError):
            raise
        return complain(error)


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"warning: {message}", file=sys.stderr)


def _parser(chosen: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog=shell.program(),
        description="Analyse, compile and optimally control compartment models written in sympy.",
        epilog=f"To begin: {shell.command('new', 'flu')}, then {shell.command('solve', 'flu')}",
    )
    parser.add_argument("--version", action="version", version=f"pontryagin-codegen {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if name == chosen:  # the others stay unimported: most of them need sympy
            module = import_module(f"codegen.cli.commands.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    if chosen not in COMMANDS and (near := difflib.get_close_matches(chosen, COMMANDS, 1)):
        parser.error(f"there is no command {chosen!r}. Did you mean {near[0]!r}?")
    return parser
