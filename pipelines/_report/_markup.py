"""Builds HTML and SVG as a tree, so that whatever the data holds is written as text."""

import re
from collections.abc import Iterable, Sequence
from xml.etree.ElementTree import Element, tostring

Child = Element | str | None

# Keeps a huge key from filling the page.
_LONGEST_NAME = 120
# Control characters, overrides of the writing direction, and lone surrogates.
_INVISIBLE = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def tag(name: str, classes: str = "", /, *children: Child, **attributes: object) -> Element:
    """Returns an element. `_` in an attribute's name becomes `-`; None children are left out."""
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
    """Shortens a key or a column's name to fit, and escapes its control characters."""
    if len(text) > _LONGEST_NAME:
        half = _LONGEST_NAME // 2
        text = f"{text[:half]}…{text[-half:]}"
    return _INVISIBLE.sub(lambda found: ascii(found[0])[1:-1], text)


def name(text: str) -> Element:
    """Returns a name from the data as an element, isolated so it keeps its writing direction."""
    return tag("bdi", "", printable(text))


def legend_key(classes: str, label: str) -> Element:
    return tag("span", f"key {classes}", label)


def table(header: Sequence[Child], rows: Iterable[Sequence[Child]]) -> Element:
    head = tag("tr", "", *(tag("th", "", label) for label in header)) if header else None
    body = (tag("tr", "", *(tag("td", "", cell) for cell in row)) for row in rows)
    return tag("div", "scroll", tag("table", "", head, *body))


def document(root: Element) -> str:
    return f"<!doctype html>\n{tostring(root, encoding='unicode', method='html')}\n"
