"""A project folder whose one model is already built."""

import shutil

import pytest

import codegen
from tests.toolchain.specs import write


@pytest.fixture(scope="session")
def built_project(tmp_path_factory):
    root = tmp_path_factory.mktemp("project")
    codegen.build(write(root / "specs/lqr.py"), root / "generated")
    return root


@pytest.fixture
def project(built_project, tmp_path, monkeypatch):
    """A copy to change, under an awkward name, as the working directory."""
    root = shutil.copytree(built_project, tmp_path / "my modèles")
    monkeypatch.chdir(root)
    return root


@pytest.fixture
def no_compiler(tmp_path, monkeypatch):
    """No C compiler, and no cache that could stand in for one."""
    monkeypatch.setenv("CC", "/nonexistent")
    monkeypatch.setenv("CODEGEN_CACHE", str(tmp_path / "empty cache"))
