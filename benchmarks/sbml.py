"""`python -m benchmarks.sbml FOLDER` checks the reading of SBML against outside answers.

Each file becomes a spec, as by `new --from`, and is built and simulated at default settings.
FOLDER holds the SBML Test Suite's semantic cases, which bring their own answers and tolerances,
or plain SBML files, which are compared with libroadrunner.
"""

import sys
import tempfile
from collections import Counter
from pathlib import Path

import libsbml
import numpy as np

import codegen
from codegen.sbml.writing.spec_file import spec_text

# For plain files: the times compared, and the error allowed as a share of a variable's peak.
TIMES, TOLERANCE = np.linspace(0, 100, 101), 1e-5


def simulated(file: Path, times: np.ndarray) -> dict[str, np.ndarray]:
    """The course of every symbol."""
    model = codegen.from_sbml(file)
    with tempfile.TemporaryDirectory() as folder:
        (spec := Path(folder, "imported.py")).write_text(spec_text(model, file.name), "utf-8")
        compiled = codegen.load(spec)
    run = compiled.simulate(horizon=times[-1], times=times)
    courses = {name: np.full(len(times), value) for name, value in compiled.parameters.items()}
    return courses | {symbol.name: run[symbol] for symbol in (*model.states, *model.definitions)}


def error_in_suite(file: Path) -> float:
    """As a share of what the case allows."""
    case = file.parent / file.parent.name
    lines = Path(f"{case}-settings.txt").read_text().splitlines()
    settings = {
        key: text.replace(",", " ").split() for key, _, text in (l.partition(":") for l in lines)
    }
    times, *expected = np.loadtxt(f"{case}-results.csv", delimiter=",", skiprows=1).T
    courses, document = simulated(file, times), libsbml.readSBML(str(file))
    worst = 0.0
    for name, wanted in zip(settings["variables"], expected, strict=True):
        course = courses[name]
        if species := document.getModel().getSpecies(name):
            place = document.getModel().getCompartment(species.getCompartment())
            is_amount = (
                species.getHasOnlySubstanceUnits() or not place.getSpatialDimensionsAsDouble()
            )
            if name in settings["concentration" if is_amount else "amount"]:
                course = course * courses[place.getId()] ** (-1 if is_amount else 1)
        allowed = float(*settings["absolute"]) + float(*settings["relative"]) * abs(wanted)
        gaps = abs(course - wanted)
        worst = np.max([worst, *(gaps[gaps != 0] / allowed[gaps != 0])])
    return worst


def error_beside_roadrunner(file: Path) -> float:
    """As a share of the tolerance, over every species and parameter."""
    import roadrunner

    courses, document = simulated(file, TIMES), libsbml.readSBML(str(file))
    model, runner = document.getModel(), roadrunner.RoadRunner(str(file))
    names = {p.getId(): p.getId() for p in model.getListOfParameters()} | {
        s.getId(): s.getId() if s.getHasOnlySubstanceUnits() else f"[{s.getId()}]"
        for s in model.getListOfSpecies()
    }
    runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = 1e-11, 1e-18
    runner.integrator.maximum_num_steps = 10**6
    expected = np.array(runner.simulate(TIMES[0], TIMES[-1], len(TIMES), list(names.values())))
    ours = np.transpose([courses[name] for name in names])
    undefined = np.isnan(ours) & np.isnan(expected)  # such as a share of no deaths, at the start
    ours[undefined] = expected[undefined] = 0
    gaps = abs(ours - expected).max(axis=0)
    return np.max(gaps / (TOLERANCE * abs(expected).max(axis=0) + 1e-300))


def outcome(file: Path) -> tuple[str, str]:
    in_suite = any(file.parent.glob("*-settings.txt"))
    try:
        error = (error_in_suite if in_suite else error_beside_roadrunner)(file)
    except codegen.SpecError as refusal:
        return "refused", str(refusal).removeprefix(f"{file}: ")
    except (codegen.BuildError, codegen.ConvergenceError) as failure:
        return "failed", str(failure)
    return "right" if error <= 1 else "WRONG", f"{error:.2g} of the error allowed"


def main(folder: Path) -> None:
    # A case comes in several levels of SBML. The last by name is the newest.
    cases = [max(case.glob("*-sbml-*.xml")) for case in sorted(folder.glob("[0-9]" * 5))]
    counts: Counter[str] = Counter()
    for file in cases or sorted(folder.glob("*.xml")):
        verdict, detail = outcome(file)
        counts[verdict] += 1
        print(f"{file.stem}: {verdict}: {detail}", flush=True)
    print(", ".join(f"{count} {verdict}" for verdict, count in counts.most_common()))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
