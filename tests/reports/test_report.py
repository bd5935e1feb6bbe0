import csv
import json
import re
import shutil
import subprocess
import sys
import zipfile
from html.parser import HTMLParser
from importlib.util import find_spec
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
import sympy as sp

import codegen
from codegen.document.text import plain
from codegen.reports.courses import in_words
from codegen.reports.folder import write_files
from tests.known_answers import COSTS, spec_path
from tests.studies.specs import HARVEST, SMOKING

HAS_PANDOC = find_spec("pypandoc") is not None


class Page(HTMLParser):
    def __init__(self, folder):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.source = (folder / "report.html").read_text("utf-8")
        self.sections = re.findall(r"<h2[^>]*>(.*?)</h2>", self.source)
        self.feed(self.source)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.links += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


@pytest.fixture(scope="module")
def smoking(tmp_path_factory):
    folder = tmp_path_factory.mktemp("smoking")
    settings = dict(matplotlib.rcParams.copy())
    written = codegen.report(SMOKING, folder, scenario="as_computed", docx=HAS_PANDOC)
    assert dict(matplotlib.rcParams.copy()) == settings
    assert set(written) == {path for path in folder.rglob("[!.]*") if path.is_file()}
    return folder


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    folder = tmp_path_factory.mktemp("my modèles")
    codegen.report(HARVEST, folder, ranges={"b": (1, 2)}, samples=20, docx=HAS_PANDOC)
    return folder


def test_the_page_holds_the_whole_study_and_needs_nothing_else(smoking):
    page = Page(smoking)
    expected = ["Model", "Analysis", "Optimality conditions", "Results", "Strategies", "Record"]
    expected.append("References")
    assert page.sections == expected
    assert "26.07841" in page.text  # the scenario's optimum, not the default's
    assert "math" in page.tags
    assert not page.tags & {"script", "link", "merror"}
    assert "\\" not in page.text  # no LaTeX command is left unconverted
    links = page.links + re.findall(r'url\("(.{5})', page.source)
    assert all(link.startswith(("data:", "#")) for link in links)


def test_each_figure_has_its_data(smoking):
    figures = re.findall(r"\{(figures/.*)\.pdf\}", (smoking / "report.tex").read_text("utf-8"))
    assert len(figures) == 7
    for name in figures:
        assert b"/Subtype /Image" not in (smoking / f"{name}.pdf").read_bytes()
        assert len((smoking / f"{name}.csv").read_text().splitlines()) > 2
    rows = csv.DictReader((smoking / "figures/results.csv").read_text().splitlines())
    light = {row["run"]: float(row["L"]) for row in rows if abs(float(row["time"]) - 25) < 1e-9}
    assert light == pytest.approx({"with control": 0.0014233, "without control": 0.505073}, 1e-4)


def test_labels_stay_text(hostile):
    page = Page(hostile)
    assert not page.tags & {"script", "b", "i"}
    assert "<script>alert(1)</script> $\\frac{ #1 ^~" in page.text
    assert "<b>Harvest</b> & 100% of $x_1$ \\input{nothing} {{ 7*7 }}" in page.text
    assert "'=<i>y" in (hostile / "figures/results.csv").read_text()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.parametrize("name", ["smoking", "hostile"])
def test_the_latex_compiles(name, request, tmp_path):
    command = ["pdflatex", "-halt-on-error", "-output-directory", tmp_path, "report.tex"]
    folder = request.getfixturevalue(name)
    done = subprocess.run(command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True)
    log = done.stdout.decode(errors="replace")
    assert done.returncode == 0, log[-2000:]
    assert "Overfull" not in log


def test_equations_are_numbered_and_every_reference_leads_somewhere(smoking):
    page, source = Page(smoking), (smoking / "report.tex").read_text("utf-8")
    numbers = re.findall(r"</div>\((\d+)\)</div>", page.source)
    assert numbers == [str(n) for n in range(1, source.count(r"\begin{align}") + 1)]
    assert {link[1:] for link in page.links if link[0] == "#"} <= set(
        re.findall(r' id="(.*?)"', page.source)
    )
    assert set(re.findall(r"ref\{(.*?)\}", source)) <= set(re.findall(r"\\label\{(.*?)\}", source))
    assert "Fleming and Rishel (1975)" in page.text and "Fleming, W. H." in page.text


def word_body(folder):
    with zipfile.ZipFile(folder / "report.docx") as file:
        ElementTree.fromstring(file.read("word/styles.xml"))
        return ElementTree.fromstring(file.read("word/document.xml"))


@pytest.mark.skipif(not HAS_PANDOC, reason="needs the docx extra")
def test_word_has_editable_equations_tables_and_figures(smoking, hostile):
    body = word_body(smoking)
    text = "".join(body.itertext())
    assert len(body.findall(".//{*}oMathPara")) > 30
    assert len(body.findall(".//{*}drawing")) == len(list(smoking.glob("figures/*.pdf")))
    assert "−26.07841" in text
    assert not set(text) & set("\\$")  # pandoc leaves a formula that it cannot read as LaTeX
    assert "<script>alert(1)</script> $\\frac{ #1 ^~" in "".join(word_body(hostile).itertext())


@pytest.mark.skipif(not HAS_PANDOC, reason="needs the docx extra")
def test_word_keeps_a_short_table_on_one_page(smoking):
    tables = [table.findall("{*}tr") for table in word_body(smoking).findall(".//{*}tbl")]
    assert any(rows[1:] for rows in tables)
    for *rows, last in tables:
        assert all(p.find(".//{*}keepNext") is not None for r in rows for p in r.findall(".//{*}p"))
        assert last.find(".//{*}keepNext") is None


@pytest.mark.parametrize(
    ("course", "words"),
    [
        ([1, 1, 1, 1, 0], "stays at 1 until just before the end, and then falls, ending at 0"),
        ([1, 1, 0.5, 0, 0], "stays at 1 until about time 5, and then falls, ending at 0"),
        ([1, 0, 0.2, 0.5, 0.5], "starts at 1, falls to 0 at time 5, and then rises, ending at 0.5"),
    ],
)
def test_the_course_of_a_control_in_words(course, words):
    assert plain(in_words(np.array([0, 5, 10, 19.99, 20]), np.array(course, float))) == f" {words}"


def test_word_without_its_extra_is_refused_at_once(cli, monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "pypandoc", None)
    done = cli("report", SMOKING, "--docx", "--out", tmp_path)
    assert done.code == 2 and "pip install" in done.err and not list(tmp_path.iterdir())


@pytest.fixture
def undrawn(monkeypatch):
    """For tests of the words alone: rendering the figures is most of a report's time."""
    monkeypatch.setattr("codegen.reports.pages._svg_and_pdf", lambda chart: (b"", b""))


def test_a_figures_data_draw_a_stiff_run_in_a_few_hundred_rows(undrawn, tmp_path):
    x, y = sp.symbols("x y")
    rates = {x: -0.15 * x, y: 92.85 * x - 93 * y}
    codegen.report(codegen.Model(dynamics=rates, initial={x: 1, y: 0}, horizon=200), tmp_path)
    rows = np.loadtxt(tmp_path / "figures/results.csv", delimiter=",", skiprows=1, usecols=(1, 3))
    t = np.geomspace(1e-4, 200, 2000)
    assert len(rows) < 500
    assert np.interp(t, *rows.T) == pytest.approx(np.exp(-0.15 * t) - np.exp(-93 * t), abs=2e-3)


def test_a_model_that_starts_late_and_is_off_at_one(undrawn, tmp_path):
    """With a = 1 throughout, SciPy gives 31.35174; CasADi's optimum is 28.09912."""
    S, I, a, force = sp.symbols("S I a force")
    model = codegen.Model(
        dynamics={S: -force * S, I: force * S - 0.15 * I},
        definitions={force: 0.45 * a**2 * I},
        initial={S: 0.999, I: 0.001},
        controls={a: (0.3, 1)},
        off={a: 1},
        running_cost=5 * I + (1 - a) ** 2,
        start=2000,
        horizon=2200,
        times=[2050, 2100],
        infected=[I],
        labels={force: "Force of infection"},
    )
    idle, best = codegen.compare(model).strategies
    assert (idle.cost, best.cost) == pytest.approx((31.35174, 28.09912), abs=1e-4)
    assert 5 * best.averted - best.spending == pytest.approx(idle.cost - best.cost, abs=1e-3)
    codegen.report(model, tmp_path, ranges={"I": (1e-3, 2e-3)}, samples=8)
    text = Page(tmp_path).text
    assert "runs from 2000" in text and "31.3517" in text and "falls to" in text
    for name in ("results", "bands"):
        rows = list(csv.DictReader((tmp_path / f"figures/{name}.csv").read_text().splitlines()))
        assert (float(rows[0]["time"]), float(rows[-1]["time"])) == (2000, 2200)
    assert "force" in (tmp_path / "figures/results.csv").read_text()


def test_sections_that_do_not_apply_are_left_out(undrawn, tmp_path):
    codegen.report(spec_path("smoking_survey"), tmp_path)
    assert Page(tmp_path).sections[:4] == ["Model", "Analysis", "Results", "Record"]


def test_constraints_and_a_free_final_time(undrawn, tmp_path):
    codegen.report(spec_path("quadratic_transfer"), tmp_path)
    text = Page(tmp_path).text
    assert f"{COSTS['quadratic_transfer']:.6g}" in text
    assert "The optimal final time is 0.658" in text
    assert "Shadow prices" in text
    assert "−1.732" in text  # moving the target out costs u(T) = sqrt(3) a unit


def test_a_final_time_on_its_limit_is_called_so(undrawn, tmp_path):
    x, u = sp.symbols("x u")
    model = codegen.Model(
        dynamics={x: x + u},
        initial={x: 2},
        controls={u: (None, None)},
        running_cost=u**2 + x**2 - u * x,
        horizon=(1, 5),
    )
    codegen.report(model, tmp_path)
    for text in (Page(tmp_path).text, " ".join(str(codegen.compare(model)).split())):
        assert "lower limit of its range" in text and "start=1, horizon=5" in text


def test_a_failed_run_is_never_reported_as_a_result(undrawn, cli, tmp_path):
    done = cli("report", HARVEST, "--set", "b=1e300", "--out", tmp_path, "--json")
    assert done.code == 1
    assert "failed" in json.loads(done.out)["failures"][0]
    assert "error: the report was written, but is incomplete. The main run failed" in done.err
    assert "Warning: The main run failed" in Page(tmp_path).text
    assert "optimal controls" not in Page(tmp_path).text


def test_a_report_replaces_only_its_own_untouched_files(tmp_path):
    (tmp_path / "thesis.tex").write_text("mine")
    write_files(tmp_path, {"report.tex": b"1", "figures/old.csv": b"1", "figures/kept.csv": b"1"})
    (tmp_path / "figures/kept.csv").write_text("edited")
    write_files(tmp_path, {"report.tex": b"2"})
    left = {path.name: path.read_text() for path in tmp_path.rglob("[!.]*.*")}
    assert left == {"thesis.tex": "mine", "report.tex": "2", "kept.csv": "edited"}
    with pytest.raises(ValueError, match="has been edited"):
        write_files(tmp_path, {"report.tex": b"3", "figures/kept.csv": b"3"})
    assert (tmp_path / "report.tex").read_text() == "2"


@pytest.mark.parametrize("out", [".", "report.tex"])
def test_the_command_refuses_to_overwrite_other_work(cli, tmp_path, out):
    (tmp_path / "report.tex").write_text("mine")
    done = cli("report", SMOKING, "--out", tmp_path / out)
    assert (done.code, "report.tex" in done.err) == (2, True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
