"""Opening an SBML file, and refusing one that is damaged or that uses a package."""

import re
from pathlib import Path
from typing import Any
from xml.parsers import expat

import libsbml

from codegen.errors import SpecError
from codegen.runtime.limits import MAX_SBML_BYTES, MAX_XML_DEPTH
from codegen.tables.encoding import UNREADABLE, decode

_PACKAGE = re.compile(r"http://www\.sbml\.org/sbml/level3/version\d+/(?!core)(\w+)/")
_PICTURES_AND_GROUPS = ("layout", "render", "groups")  # packages that change no equation
_PACKAGES = {
    "comp": "submodels. Flatten the model first, as COPASI and libSBML can",
    "fbc": "flux balance analysis, which has no differential equations",
    "qual": "qualitative models, which have no differential equations",
}

_CHECKS = ("IDENTIFIER_CONSISTENCY", "GENERAL_CONSISTENCY", "MATHML_CONSISTENCY")
_LEFT_OUT = ("UNITS_CONSISTENCY", "SBO_CONSISTENCY", "OVERDETERMINED_MODEL", "MODELING_PRACTICE")
# Faults that change no equation: those of units, and these, by the numbers of SBML's rules.
_OF_UNITS = re.compile(r"unit|redefinition of built-in", re.IGNORECASE)
_HARMLESS = {
    *(10307, 10308, 10309, *range(10401, 10405), *range(10801, 10806)),  # notes and annotations
    *(20203, 21101, 21103, 21123),  # empty lists
    *(20504, 20505, 20506, 20510, 20612, 20613),  # nesting, and types
    *(21121, 21131),  # a species in a rate law that is not listed as its modifier
}


def read_document(path: Path) -> Any:
    """The libSBML document of a file. It owns the model's parts, so keep it while they are used."""
    if (size := path.stat().st_size) > MAX_SBML_BYTES:
        raise SpecError(f"{size:,} bytes pass the limit of {MAX_SBML_BYTES:,} for an SBML file.")
    data = path.read_bytes()
    if data.startswith((b"PK\x03\x04", b"\x1f\x8b")):
        raise SpecError("it is an archive. Unpack it, and give the .xml file inside.")
    return checked(_text(data))


def checked(text: str) -> Any:
    """The document of this text, if libSBML finds no fault in its equations."""
    # It is decoded by now, whatever it declares. Blank lines before a declaration are not XML.
    body = re.sub(r"\A(\s*)<\?xml\b[^>]*\?>", r"\1", text)
    _Survey().run(body)
    document = libsbml.readSBMLFromString(f'<?xml version="1.0" encoding="UTF-8"?>{body}')
    if document.getLevel() == 1:
        raise SpecError("it is SBML Level 1. Save it as Level 2 or 3, as COPASI can.")
    _raise_first_fault(document)
    if document.getModel() is None:
        raise SpecError("it holds no model.")
    for check in _CHECKS:  # one at a time, since libSBML stops at even a harmless fault
        for other in (*_CHECKS, *_LEFT_OUT):
            document.setConsistencyChecks(getattr(libsbml, f"LIBSBML_CAT_{other}"), other == check)
        document.getErrorLog().clearLog()
        document.checkConsistency()
        _raise_first_fault(document)
    return document


def _text(data: bytes) -> str:
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"']([\w.-]+)", data)
    encoding = declared[1].decode() if declared else "utf-8"
    try:
        # A declaration that can be read as ASCII is not in UTF-16, whatever it says.
        text = decode(data, "utf-8" if re.match("(?i)utf", encoding) else encoding)
    except (LookupError, UnicodeError):
        raise SpecError(f"its encoding, {encoding}, is unknown. Save it as UTF-8.") from None
    if UNREADABLE in text and UNREADABLE.encode() not in data:
        line = text.count("\n", 0, text.index(UNREADABLE)) + 1
        raise SpecError(f"line {line} is not {encoding.upper()} text. Save the file as UTF-8.")
    return text


class _Survey:
    """A first pass, for what would crash libSBML or be passed over by it in silence."""

    def __init__(self) -> None:
        self.open: list[str] = []

    def run(self, text: str) -> None:
        parser = expat.ParserCreate(namespace_separator=" ")
        parser.StartElementHandler = self._enter
        parser.EndElementHandler = lambda _: self.open.pop()
        parser.EntityDeclHandler = self._refuse_entity
        try:
            parser.Parse(text, True)
        except expat.ExpatError as error:
            raise SpecError(
                f"it is not XML, or is cut short ({error}). Download or export it again."
            ) from None

    def _enter(self, tag: str, _: object) -> None:
        namespace, _, name = tag.rpartition(" ")
        if not self.open and name != "sbml":
            raise SpecError(f"it is not SBML: it begins with <{name}>, not <sbml>.")
        if len(self.open) >= MAX_XML_DEPTH:
            raise SpecError(f"its elements are nested past the limit of {MAX_XML_DEPTH:,}.")
        package = _PACKAGE.match(namespace)
        if package and package[1] not in _PICTURES_AND_GROUPS and "annotation" not in self.open:
            purpose = f", for {_PACKAGES[package[1]]}" if package[1] in _PACKAGES else ""
            raise SpecError(f"it uses the SBML package {package[1]}{purpose}. Only core is read.")
        self.open.append(name)

    def _refuse_entity(self, name: str, *_: object) -> None:
        raise SpecError(f"it declares the XML entity {name!r}. Write its text in its place.")


def _raise_first_fault(document: Any) -> None:
    for fault in map(document.getError, range(document.getNumErrors())):
        if (fault.isError() or fault.isFatal()) and not _is_harmless(fault):
            # The long message quotes the rule and its reference, and then says what was found.
            found = " ".join(fault.getMessage().strip().rpartition("\n")[2].split())
            detail = "" if found.startswith("Reference:") else f" {found}"
            raise SpecError(
                f"line {fault.getLine()} is not valid SBML (rule {fault.getErrorId()}): "
                f"{fault.getShortMessage().rstrip('.')}.{detail}"
            )


def _is_harmless(fault: Any) -> bool:
    return bool(
        fault.getErrorId() in _HARMLESS
        or _OF_UNITS.search(fault.getShortMessage())
        or fault.getPackage() in _PICTURES_AND_GROUPS
        or any(f"package '{name}" in fault.getMessage() for name in _PICTURES_AND_GROUPS)
    )
