"""Builds HTML and SVG as a tree, so that whatever the data holds is written as text."""

import re
from collections.abc import Iterable, Sequence
from xml.etree.ElementTree import Element, tostring

Child = Element | str | None

_LONGEST_NAME = 120
_INVISIBLE = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def tag(name: str, classes: str = "", /, *children: Child, **attributes: object) -> Element:
    """An element. Attributes are spelled with `_` for `-`, and children that are None left out."""
    element = Element(name, {"class": classes} if classes else {})
    for attribute, value in attributes.items():
        text = f"{value:.1f}" if isinstance(value, float) else str(value)
        element.set(attribute.replace("_", "-"), text)
    for child in children:
        if isinstance(child, Element):
            element.append(child)
        elif child and len(element):
            element[-1].tail = (element[-1].tail or "") + child
        elif child:
            element.text = (element.text or "") + child
    return element


def printable(text: str) -> str:
    """A key or a column's name, cut to a length that fits, with control characters spelled out."""
    if len(text) > _LONGEST_NAME:
        half = _LONGEST_NAME // 2
        text = f"{text[:half]}…{text[-half:]}"
    return _INVISIBLE.sub(lambda found: ascii(found[0])[1:-1], text)


def name(text: str) -> Element:
    """A name from the data, isolated so that its writing direction stays its own."""
    return tag("bdi", "", printable(text))


def legend_key(classes: str, label: str) -> Element:
    return tag("span", f"key {classes}", label)


def table(header: Sequence[Child], rows: Iterable[Sequence[Child]]) -> Element:
    head = tag("tr", "", *(tag("th", "", label) for label in header)) if header else None
    body = (tag("tr", "", *(tag("td", "", cell) for cell in row)) for row in rows)
    return tag("div", "scroll", tag("table", "", head, *body))


def document(root: Element) -> str:
    return f"<!doctype html>\n{tostring(root, encoding='unicode', method='html')}\n"
