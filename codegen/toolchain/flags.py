"""Every flag that the C compiler is given."""

import os
import platform
import shlex
from dataclasses import dataclass

# These follow the user's CFLAGS, and so win. Fast maths would compile the NaN checks away.
OPTIMISE = (
    "-O2",
    "-fpeel-loops",  # unrolls the loops over states, so that they stay in registers
    "-fno-tree-vectorize",  # packing the states of one scenario lengthens each step
    "-g0",
    "-w",
    "-fno-fast-math",
    "-fno-math-errno",
    "-fno-trapping-math",
    "-ffp-contract=fast",
)
LINK = ("-O2", "-g0", "-fno-fast-math", "-lm")
MSVC = ("/O2", "/fp:precise")
VARIANTS = {"scalar": "-DLANES=1", "lanes": "-DVECTOR"}

# Choices of CPU, of which the first that the compiler accepts is used. SSE4a is left out because
# numpy's table, which guards against loading on a lesser CPU, does not list it.
_X86 = platform.machine().lower() in ("x86_64", "amd64")
NATIVE = (("-march=native", "-mno-sse4a"),) if _X86 else (("-mcpu=native",), ("-march=native",))
PORTABLE = (("-march=x86-64", "-mtune=generic"),) if _X86 else ()


@dataclass(frozen=True)
class Flags:
    """What a binary depends on, besides its source. The compiler's name is not part of it."""

    optimise: tuple[str, ...]
    link: tuple[str, ...]
    msvc: tuple[str, ...]
    variants: dict[str, str]
    cpus: tuple[tuple[str, ...], ...]
    from_environment: tuple[str, ...]  # setuptools applies these itself


def flags(portable: bool) -> Flags:
    """The flags for a build tuned to this CPU, or for one that runs on any of its family."""
    with_compiler = [word for word in shlex.split(os.environ.get("CC", "")) if word[:1] == "-"]
    variables = (os.environ.get(name, "") for name in ("CFLAGS", "CPPFLAGS", "LDFLAGS"))
    cpus = PORTABLE if portable else NATIVE
    return Flags(OPTIMISE, LINK, MSVC, VARIANTS, cpus, (*with_compiler, *variables))
