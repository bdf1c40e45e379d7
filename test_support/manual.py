"""Reads the manual's pages, for the tests that hold them to the code."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[1]


def page(name):
    """Returns the text of a page under docs/. With a name such as `page.md#Heading`, it returns only that section."""
    path, _, heading = name.partition("#")
    text = (ROOT / "docs" / path).read_text("utf-8")
    if not heading:
        return text
    (section,) = re.findall(rf"^## {heading}\n(.*?)(?=^## |\Z)", text, re.DOTALL | re.MULTILINE)
    return section


def blocks(name, language):
    """Returns the contents of the page's code blocks in one language."""
    return re.findall(rf"```{language}\n(.*?)```", page(name), re.DOTALL)
