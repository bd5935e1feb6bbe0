"""Run a spec file and take its model."""

import copy
import inspect
import os
import sys
import threading
from contextlib import redirect_stdout
from pathlib import Path
from types import ModuleType
from typing import Any

from codegen.errors import SpecError
from codegen.spec.inputs import Inputs, watching
from codegen.spec.model import Model
from codegen.spec.slips import explain
from codegen.spec.source import compile_source

# Running a spec changes sys.modules for a moment, so specs run one at a time.
_LOCK = threading.RLock()


def as_model(model_or_path: Model | str | os.PathLike[str]) -> Model:
    """A Model, or the one at a path, with its definitions written out."""
    if isinstance(model_or_path, Model):
        return model_or_path.in_full()
    if isinstance(model_or_path, str | os.PathLike):
        return read_spec(model_or_path)
    kind = type(model_or_path).__name__
    raise ValueError(f"Expected a codegen.Model or the path of a spec file, not a {kind}.")


def existing_file(path: str | os.PathLike[str], wanted: str) -> Path:
    path = Path(path).expanduser()
    if not path.is_file():
        problem = "is a folder" if path.is_dir() else "does not exist"
        raise SpecError(f"{path} {problem}. Give the path of {wanted}.")
    return path


def read_spec(path: str | os.PathLike[str], inputs: Inputs | None = None) -> Model:
    """The model of a spec file, named after it. The files that it reads are noted in `inputs`."""
    path = existing_file(path, "a spec file, such as specs/flu.py")
    if path.suffix.lower() in (".xml", ".sbml"):
        raise SpecError(
            f"{path} is not a spec. Make one from SBML with: python -m codegen new NAME --from "
            "FILE, or call codegen.from_sbml."
        )
    namespace = _run(path, inputs or Inputs())
    model = copy.copy(_model_in(namespace, path).as_written)
    title, _, notes = inspect.cleandoc(str(namespace.get("__doc__") or "")).partition("\n")
    title = title.strip() or model.title or path.stem
    from_file = {"name": path.stem, "title": title, "notes": notes.strip()}
    for field, text in from_file.items():
        # dataclasses.replace would check every equation a second time.
        if text:
            object.__setattr__(model, field, text)
    return model.in_full()


def _run(path: Path, inputs: Inputs) -> dict[str, Any]:
    file = os.path.abspath(path)
    module = ModuleType(f"<spec {file}>")
    module.__file__ = file
    with _LOCK:
        if module.__name__ in sys.modules:
            raise SpecError('it loads itself. Put that call under `if __name__ == "__main__":`.')
        sys.modules[module.__name__] = module
        try:
            # What a spec prints must not end up in a command's JSON.
            with watching(Path(file).parent, inputs), redirect_stdout(sys.stderr):
                exec(compile_source(inputs.read(file), file), vars(module))
        except (Exception, SystemExit) as error:
            raise SpecError(explain(error, path, inputs.digests, vars(module))) from error
        finally:
            del sys.modules[module.__name__]
    return vars(module)


def _model_in(namespace: dict[str, Any], path: Path) -> Model:
    model = namespace.get("model")
    if isinstance(model, Model):
        return model
    if "model" in namespace:
        hint = " Is there a comma after its last bracket?" if isinstance(model, tuple) else ""
        raise SpecError(f"{path}: `model` is a {type(model).__name__}, not a codegen.Model.{hint}")
    others = [name for name, value in namespace.items() if isinstance(value, Model)]
    remedy = (
        f"Rename `{others[0]}` to `model`."
        if others
        else "A spec ends with `model = Model(...)`. If this is a helper, begin its name with _."
    )
    raise SpecError(f"{path} has no `model` in it. {remedy}")
