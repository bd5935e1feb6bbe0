"""Giving pandoc's Word file the look of a thesis, with the styles in templates/report/word.xml."""

import io
import re
import zipfile

from codegen import resources

_STYLE = re.compile(r'<w:style\b[^>]*w:styleId="(\w+)".*?</w:style>', re.S)
_SECTION = re.compile(r"<w:sectPr\b(?:[^>]*/>|.*?</w:sectPr>)", re.S)
_TABLE = re.compile(r"<w:tbl>.*?</w:tbl>", re.S)
_ROW = re.compile(r"<w:tr>(<w:tc>.*?</w:tr>)", re.S)
_FOOTER = re.compile(r"<w:ftr\b.*</w:ftr>", re.S)
_PARAGRAPH_STYLE = re.compile(r"<w:pStyle [^>]*/>")
_UNBROKEN_LINES = 8  # of an equation; a longer one may run over to the next page
_UNBROKEN_ROWS = 30  # of a table; a longer one may too
_FOOTER_TYPE = (
    '<Override PartName="/word/footer1.xml" ContentType="application/vnd.openxmlformats-'
    'officedocument.wordprocessingml.footer+xml"/>'
)
_FOOTER_LINK = (
    '<Relationship Id="pageNumber" Target="footer1.xml" '
    'Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/footer"/>'
)


def restyled(file: bytes) -> bytes:
    template = (resources.folder("templates") / "report" / "word.xml").read_text("utf-8")
    ours = {style[1]: style[0] for style in _STYLE.finditer(template)}
    (page,), (footer,) = _SECTION.findall(template), _FOOTER.findall(template)
    with zipfile.ZipFile(io.BytesIO(file)) as old:
        parts = {entry.filename: old.read(entry) for entry in old.infolist()}
    styles, body = (parts[f"word/{name}.xml"].decode() for name in ("styles", "document"))
    parts["word/styles.xml"] = _STYLE.sub(lambda s: "" if s[1] in ours else s[0], styles).encode()
    parts["word/document.xml"] = _laid_out(_SECTION.sub(page, body)).encode()
    parts["word/footer1.xml"] = footer.encode()
    for name, addition in (
        ("word/styles.xml", "".join(ours.values())),
        ("[Content_Types].xml", _FOOTER_TYPE),
        ("word/_rels/document.xml.rels", _FOOTER_LINK),
    ):
        before, closing, after = parts[name].rpartition(b"</")
        parts[name] = before + addition.encode() + closing + after
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as new:
        for name, content in parts.items():
            new.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def _kept_whole(row: re.Match[str]) -> str:
    short = row[1].count("<m:oMathPara>") <= _UNBROKEN_LINES
    return f"<w:tr><w:trPr><w:cantSplit/></w:trPr>{row[1]}" if short else row[0]


def _on_one_page(table: re.Match[str]) -> str:
    """Word keeps a table together if the paragraphs of each row keep with the next."""
    if table[0].count("<w:tr>") > _UNBROKEN_ROWS:
        return table[0]
    before, start, last = table[0].rpartition("<w:tr>")
    return _PARAGRAPH_STYLE.sub(r"\g<0><w:keepNext/>", before) + start + last


def _laid_out(body: str) -> str:
    """Tables in the middle, and the lines of an equation under each other on the left."""
    body = re.sub(r"(<w:tblW [^>]*/>)(?:<w:jc [^>]*/>)?", r'\1<w:jc w:val="center"/>', body)
    body = _ROW.sub(_kept_whole, _TABLE.sub(_on_one_page, body))
    return body.replace('<m:jc m:val="center"', '<m:jc m:val="left"')
