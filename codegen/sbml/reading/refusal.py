"""How a feature that a Model cannot hold is refused."""

from codegen.errors import SpecError


def unsupported(where: str, feature: str, remedy: str = "") -> SpecError:
    remedy = remedy or "Remove it from a copy of the file, or simulate the file in another tool."
    return SpecError(f"In {where}: {feature} is not supported. {remedy}")
