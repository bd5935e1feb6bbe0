from dataclasses import replace

import matplotlib
import numpy as np
import pytest

import codegen
from codegen.runtime.layout import Layout
from codegen.runtime.results.course import Course
from codegen.runtime.results.plotting import symbol
from tests.figure_checks import assert_tidy
from tests.studies.specs import HARVEST, SMOKING


def with_states(run, states):
    return replace(
        run, states=states, _course=Course.through(run.t, states, run.controls, None, None)
    )


def test_a_solution_is_drawn_with_and_without_control():
    smoking = codegen.load(SMOKING)
    best, baseline = smoking.solve(), smoking.simulate()
    settings = dict(matplotlib.rcParams.copy())
    figure = best.plot(baseline)
    assert dict(matplotlib.rcParams.copy()) == settings
    drawn = [line.get_data() for axes in figure.axes for line in axes.lines]
    expected = [run[x] for x in smoking.states for run in (best, baseline)]
    for line, column in zip(drawn, [*expected, *best.controls.T], strict=True):
        assert np.interp(best.t, *line) == pytest.approx(column, abs=1e-3 * column.max())
    assert figure.axes[-1].get_xlabel() == "Time (months)"
    assert_tidy(figure)


@pytest.mark.parametrize("count", [1, 64])
def test_no_overlap_with_few_states_or_many(count):
    names = tuple(f"compartment_{i}" for i in range(count))
    labels = dict.fromkeys(names, "A very long description of this compartment, $1 each " * 3)
    run = codegen.load(HARVEST).simulate(horizon=36500, steps=10)
    many = with_states(run, np.outer(run.t - 9999, np.geomspace(1e-13, 1e9, count)))
    many = replace(many, _layout=Layout(states=names, controls=(), labels=labels, time_unit="days"))
    assert_tidy(many.plot())


@pytest.mark.parametrize(("size", "top"), [(2e6, "10^{6}"), (2e-7, "10^{−7}"), (2, "2")])
def test_a_power_of_ten_is_in_the_ticks_and_not_beside_the_title(size, top):
    run = codegen.load(HARVEST).simulate(steps=10)
    figure = with_states(run, np.outer(run.t, [size, size])).plot()
    assert_tidy(figure)
    axis = figure.axes[0].yaxis
    labels = {round(t.get_position()[1] / size, 6): t.get_text() for t in axis.get_ticklabels()}
    assert float(labels[0]) == 0
    assert top in labels[1]
    assert not axis.get_offset_text().get_text()


def test_a_failed_solve_says_so():
    failed = codegen.load(SMOKING).solve(max_sweeps=1, strict=False)
    assert "Not converged" in failed.plot().get_suptitle()


def test_a_long_name_is_wrapped_and_not_dropped():
    assert symbol("Infected_with_strong_immunity") == "Infected with strong\nimmunity"
