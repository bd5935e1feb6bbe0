"""The Python blocks of each page run, in order, in an empty folder that holds a copy of specs/."""

import re
import shutil
import sys
import textwrap

import pytest

import codegen
from codegen.cli.main import COMMANDS
from tests.toolchain.specs import ROOT

BLOCK = re.compile(r"^( *)```python\n(.*?)^\1```", re.M | re.S)
PAGES = {
    page.relative_to(ROOT).as_posix(): page.read_text("utf-8")
    for page in [*ROOT.glob("README.md"), ROOT / "generated/README.md", *ROOT.glob("docs/*.md")]
}


@pytest.mark.parametrize("page", sorted(name for name in PAGES if BLOCK.search(PAGES[name])))
def test_the_python_blocks_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "specs", tmp_path / "specs")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    text, namespace = PAGES[page], {"__name__": "__main__"}
    try:
        for block in BLOCK.finditer(text):
            code = textwrap.dedent(block[2])
            # A page gives shell commands for these two steps, which the blocks after them rely on.
            if saved := re.match(r"# (specs/\w+\.py)", code):
                (tmp_path / saved[1]).write_text(code, "utf-8")
            for names in re.findall(r"^from generated import (\w+(?:, \w+)*)", code, re.M):
                codegen.build([f"specs/{name}.py" for name in names.split(", ")])
            padding = "\n" * text.count("\n", 0, block.start(2))  # for true line numbers
            exec(compile(padding + code, str(ROOT / page), "exec"), namespace)
    finally:
        for name in [name for name in sys.modules if name.partition(".")[0] == "generated"]:
            del sys.modules[name]


@pytest.mark.parametrize("page", sorted(PAGES))
def test_links_lead_to_files(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", PAGES[page], flags=re.S)
    targets = re.findall(r"\]\((?!\w+:)([^)#\s]+)", prose)
    assert [target for target in targets if not ((ROOT / page).parent / target).exists()] == []


@pytest.mark.parametrize("command", COMMANDS)
def test_every_flag_is_documented(cli, command):
    flags = set(re.findall(r"--[a-z-]+\b", cli(command, "--help").out))
    assert flags - set(re.findall(r"--[a-z-]+\b", PAGES["docs/cli.md"])) == set()
