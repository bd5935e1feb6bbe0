"""Lay out the wheel: one package, `codegen`, with the templates and the examples inside it."""

from setuptools import find_namespace_packages, setup

DATA = ("templates", "specs", "examples")

code = find_namespace_packages(include=["codegen", "codegen.*"], exclude=["*.__pycache__"])
data = [
    f"codegen.{name}"
    for name in find_namespace_packages(
        include=[*DATA, *(f"{folder}.*" for folder in DATA)], exclude=["*.__pycache__"]
    )
]

setup(
    packages=code + data,
    package_dir={"codegen": "codegen", **{f"codegen.{folder}": folder for folder in DATA}},
    package_data={name: ["*"] for name in data},
)
