"""The manual's pages, and the code in them.

A block that cannot run in a test says why on the line before it: ``<!-- not run: REASON -->``.
"""

import re
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from markdown_it import MarkdownIt

ROOT = Path(__file__).parents[3]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@dataclass(frozen=True)
class Block:
    language: str
    text: str
    excused: bool


def _tokens(page):
    return MarkdownIt().enable("table").parse(page.read_text("utf-8"))


def _inline(page, kind):
    return [own for token in _tokens(page) for own in token.children or () if own.type == kind]


def blocks(page):
    tokens = _tokens(page)
    return [
        Block(token.info, token.content, bool(re.match(r"<!-- not run: \w", before.content)))
        for before, token in pairwise(tokens)
        if token.type == "fence"
    ]


def script(page, language):
    """The blocks that run, in order. Later ones may use what earlier ones define."""
    return "".join(b.text for b in blocks(page) if b.language == language and not b.excused)


def commands(page):
    """What follows each ``epigraph`` in running text or in a shell block, run or not."""
    texts = [own.content for own in _inline(page, "code_inline")]
    texts += [own.text.replace("\\\n", " ") for own in blocks(page) if own.language == "sh"]
    pattern = r"(?:^|\$\(|bin/|&& )epigraph ([^\n#);&]*?)(?= \| |[\n#);&]|$)"
    return [line for text in texts for line in re.findall(pattern, text, re.MULTILINE)]


def links(page):
    found = [own.attrs["href"] for own in _inline(page, "link_open")]
    found += [own.attrs["src"] for own in _inline(page, "image")]
    return [link for link in found if not re.match("[a-z]+:", link)]


def anchors(page):
    """As GitHub makes them from the headings."""
    tokens = _tokens(page)
    return {
        re.sub(r"[^\w -]", "", text.content.lower()).replace(" ", "-")
        for before, text in pairwise(tokens)
        if before.type == "heading_open"
    }
