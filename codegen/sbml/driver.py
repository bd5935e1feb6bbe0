"""The calls that users make: ``from_sbml`` and ``to_sbml``.

They import the rest when called, so that ``codegen`` can be imported whole without the extra.
"""

import os
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from typing import Any

from codegen.errors import SpecError
from codegen.runtime.files import write_whole
from codegen.spec.files import as_model, existing_file
from codegen.spec.model import Model

Values = Mapping[Any, Any] | None


def from_sbml(path: str | os.PathLike[str]) -> Model:
    """The model of an SBML file of Level 2 or 3. Its symbols are the file's ids.

    A feature that a Model cannot hold raises ``SpecError``, which names it.
    """
    _need_libsbml()
    from codegen.sbml.reading.assembly import assemble
    from codegen.sbml.reading.document import read_document

    path = existing_file(path, "an SBML file, such as flu.xml")
    try:
        return assemble(read_document(path), path.stem)
    except RecursionError:
        raise SpecError(f"{path}: its formulas are nested too deeply. Flatten them.") from None
    except SpecError as error:
        raise SpecError(f"{path}: {error}") from None


def to_sbml(
    model: Model | str | os.PathLike[str],
    path: str | os.PathLike[str],
    parameters: Values = None,
    *,
    controls: Values = None,
    scenario: str | None = None,
) -> Path:
    """Write a model's equations as SBML Level 3, and return the file's path.

    Each control becomes a parameter: off, or at its value in ``controls``. SBML has no place for
    the cost and the constraints. ``parameters`` may also give initial values.
    """
    _need_libsbml()
    from codegen.sbml.reading.document import checked
    from codegen.sbml.writing.document import sbml_text

    text = sbml_text(as_model(model).as_written, parameters or {}, controls or {}, scenario)
    checked(text)
    return write_whole(Path(path).expanduser(), text)


def _need_libsbml() -> None:
    try:
        import_module("libsbml")
    except ImportError:
        raise ValueError(
            "SBML needs libSBML, which is the extra sbml: python -m pip install python-libsbml"
        ) from None
