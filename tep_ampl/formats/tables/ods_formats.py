"""The number format of each cell style of an .ods workbook, written as in Excel."""

from math import log10
from xml.etree.ElementTree import Element

NAMESPACE = "{urn:oasis:names:tc:opendocument:xmlns:%s:1.0}"
_STYLE, _NUMBER = (NAMESPACE % name for name in ("style", "datastyle"))


def style_codes(roots: list[Element]) -> dict[str | None, str]:
    """The format of each cell style, which may be that of its parent."""
    named = [item for root in roots for group in root for item in group]
    numbers = {e.get(f"{_STYLE}name"): e for e in named if e.tag.startswith(_NUMBER)}
    styles = {e.get(f"{_STYLE}name"): e for e in named if e.tag == f"{_STYLE}style"}
    codes = {}
    for name, style in styles.items():
        for _ in range(10):
            if (number := numbers.get(style.get(f"{_STYLE}data-style-name", ""))) is not None:
                # A format of several sections points to the one for positive numbers.
                first = next(number.iter(f"{_STYLE}map"), number)
                codes[name] = _code(numbers.get(first.get(f"{_STYLE}apply-style-name"), number))
                break
            style = styles.get(style.get(f"{_STYLE}parent-style-name", ""), style)
    return codes


def _code(number: Element) -> str:
    code = ""
    for part in number:
        if part.tag == f"{_NUMBER}number":
            code += "0" * min(max(int(part.get(f"{_NUMBER}min-integer-digits", 1)), 1), 30)
            code += "," * round(log10(float(part.get(f"{_NUMBER}display-factor", 1))) / 3)
        elif part.text:
            code += '"{}"'.format(part.text.replace('"', ""))
    return code
