"""Spec files as people save them, and the slips that stop one from running."""

import codecs
import sys

import pytest

from codegen import SpecError
from codegen.spec.files import as_model, read_spec
from codegen.spec.inputs import Inputs
from codegen.spec.source import specs_in
from tests.toolchain.specs import REGULATOR, edit, write

ACCENTED = REGULATOR.replace("Error", "Écart")


@pytest.mark.parametrize(
    "data",
    [
        ACCENTED.encode(),
        ACCENTED.encode("utf-8-sig"),
        ACCENTED.replace("\n", "\r\n").encode(),
        ACCENTED.replace("\n", "\r").encode(),
        ACCENTED.replace("\n", "\r\n").encode("utf-16"),
        codecs.BOM_UTF16_BE + ACCENTED.encode("utf-16-be"),
        ACCENTED.encode("utf-16-le"),
        f"# coding: cp1252\n{ACCENTED}".encode("cp1252"),
        "# modèle\n".encode("cp1252") + ACCENTED.encode(),
    ],
    ids=["plain", "bom", "crlf", "cr", "notepad", "utf16be", "unmarked", "declared", "comment"],
)
def test_any_way_of_saving_gives_the_same_model(tmp_path, data):
    model = read_spec(write(tmp_path / "My Model-2.py", data))
    assert (model.name, model.title) == ("My Model-2", "A small regulator.")
    assert model.notes == "Its cost has a closed form."
    assert model.labels[model.symbol("x")] == "Écart"


def test_without_a_docstring_a_given_title_is_kept(tmp_path):
    text = REGULATOR.split('"""')[2].replace("horizon=1", "horizon=1, title='Mine'")
    assert read_spec(write(tmp_path / "m.py", text)).title == "Mine"


def test_an_unknown_code_page_in_a_label_is_not_guessed(tmp_path):
    with pytest.raises(SpecError, match=r"m\.py, line 20: .*Save the file as UTF-8"):
        read_spec(write(tmp_path / "m.py", ACCENTED.encode("cp1252")))


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("x**2", "x^2", r"line 17: (?s:.*)as \*\*, not \^"),
        ("b * u", "b * uu", r"line 13: NameError(?s:.*)Did you mean u\?"),
        ("b * u", "rate * u", r'rate = sp.Symbol\("rate"\)'),
        ("b * u", "exp(u)", "Write sp.exp"),
        ("b * u", "2u", r"line 13(?s:.*)2\*S"),
        ("b * u", "2(u + x)", r"Is a \* missing"),
        ("b * u", "b − u", "pasted"),
        ("b * u", "max(x, u)", "sp.Max"),
        ("b * u", "__import__('math').exp(x)", "such as sp.exp"),
        ("b * u", "lambda * u", "reserves the word lambda"),
        ("b * u", "b * sp.Symbol('bb')", r"m\.py, line 12: .*bb"),
        ('"x u b"', '"x u"', "as many names"),
        ("from codegen import Model", "", "from codegen import Model"),
        ("model = ", "sir = ", "Rename `sir` to `model`"),
        ("\n)\n", "\n),\n", "comma"),
        ("model = Model", "settings = dict", "has no `model` in it"),
        ("model = ", "raise SystemExit(3)\nmodel = ", "line 12: SystemExit"),
        ("model = ", "import codegen; codegen.load(__file__)\nmodel = ", "loads itself"),
    ],
)
@pytest.mark.filterwarnings("ignore::SyntaxWarning")
def test_a_slip_is_named_with_its_place_and_remedy(tmp_path, old, new, expected):
    with pytest.raises(SpecError, match=expected):
        read_spec(write(tmp_path / "m.py", REGULATOR.replace(old, new)))


@pytest.mark.parametrize("name", ["S", "N", "beta", "gamma"])
def test_sympys_own_names_are_pointed_out(tmp_path, name):
    text = REGULATOR.replace("import sympy as sp", "import sympy as sp; from sympy import *")
    with pytest.raises(SpecError, match=f"{name} here is sympy's own"):
        read_spec(write(tmp_path / "m.py", text.replace("b * u", f"-{name} * u")))


def with_rate(folder, preamble):
    text = REGULATOR.replace("x, u, b =", f"{preamble}\nx, u, b =").replace("b: 1.0", "b: RATE")
    return write(folder / "m.py", text)


def rate(path, inputs=None):
    return next(iter(read_spec(path, inputs).parameters.values()))


def test_helpers_are_read_afresh_and_never_mixed_up(tmp_path):
    first, second = (with_rate(tmp_path / name, "from rates import RATE") for name in "ab")
    helper = write(tmp_path / "a/rates.py", "RATE = 2")
    write(tmp_path / "b/rates.py", "RATE = 5".encode("utf-16"))
    path = list(sys.path)
    assert (rate(first), rate(second)) == (2, 5)
    edit(helper, "2", "3")
    assert rate(first) == 3
    assert "rates" not in sys.modules
    assert sys.path == path


def test_every_file_that_a_spec_reads_is_noted(tmp_path):
    spec = with_rate(tmp_path, "from lib.rates import RATE")
    data = write(tmp_path / "contacts.txt", "4")
    helper = write(
        tmp_path / "lib/rates.py", f"import numpy\nRATE = numpy.loadtxt({str(data)!r})+0"
    )
    inputs = Inputs()
    assert rate(spec, inputs) == 4
    assert list(inputs.digests) == [str(spec), str(helper), str(data)]
    assert inputs.complete


def test_an_error_in_a_helper_names_the_helper(tmp_path):
    write(tmp_path / "rates.py", "\nRATE = 1 / 0")
    with pytest.raises(SpecError, match=r"m\.py: in .*rates\.py, line 2: ZeroDivisionError"):
        read_spec(with_rate(tmp_path, "from rates import RATE"))


def test_a_folder_lists_its_specs_but_not_their_helpers(tmp_path):
    with_rate(tmp_path, "from rates import RATE\nimport base")
    for name, text in {"rates": "RATE = 1", "_notes": "", "base": REGULATOR, "typo": ""}.items():
        write(tmp_path / f"{name}.py", text)
    assert [path.stem for path in specs_in(tmp_path)] == ["base", "m", "typo"]


def test_what_a_spec_prints_stays_off_stdout(tmp_path, capsys):
    read_spec(write(tmp_path / "m.py", REGULATOR + "print('hello')"))
    assert capsys.readouterr() == ("", "hello\n")


def test_what_is_not_a_spec_is_refused(tmp_path):
    with pytest.raises(SpecError, match="does not exist"):
        as_model(tmp_path / "absent.py")
    with pytest.raises(SpecError, match="is a folder"):
        as_model(tmp_path)
    with pytest.raises(SpecError, match="not a text file"):
        as_model(write(tmp_path / "m.py", b"\x7fELF\0" + bytes(range(256))))
    with pytest.raises(ValueError, match="not a dict"):
        as_model({})
