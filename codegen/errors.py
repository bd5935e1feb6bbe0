"""The errors that reach a user as a sentence."""


class SpecError(ValueError):
    """A fault in a model or in its spec file."""


class BuildError(RuntimeError):
    """A sound model could not be compiled, validated or published."""
