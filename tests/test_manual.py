"""The manual's links lead somewhere, and it covers the whole command line."""

import re
from pathlib import Path
from urllib.parse import unquote, urlsplit

import click
import pytest
from markdown_it import MarkdownIt

from haulwatch.cli import COMMANDS, haulwatch

ROOT = Path(__file__).resolve().parents[1]
README = ROOT / "README.md"
DOCS = sorted((ROOT / "docs").rglob("*.md"))
PAGES = [README, ROOT / "CONTRIBUTING.md", ROOT / "examples" / "README.md", *DOCS]


def blocks(page):
    return MarkdownIt("commonmark").enable("table").parse(page.read_text(encoding="utf-8"))


def anchors(page):
    """The headings as GitHub names them."""
    tokens = blocks(page)
    headings = [tokens[at + 1] for at, token in enumerate(tokens) if token.type == "heading_open"]
    titles = ["".join(part.content for part in heading.children) for heading in headings]
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


def links(page):
    """Yields the file and the anchor of each relative link or image."""
    for block in blocks(page):
        for part in block.children or ():
            if address := part.attrs.get("href") or part.attrs.get("src"):
                url = urlsplit(address)
                if not url.scheme:
                    yield (page.parent / unquote(url.path or page.name)).resolve(), unquote(url.fragment)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_links_lead_to_a_file_and_a_heading(page):
    for target, anchor in links(page):
        assert target.exists()
        assert target.is_relative_to(ROOT)
        assert not anchor or anchor in anchors(target), f"{target.name} has no heading #{anchor}"


def test_every_page_is_listed_in_the_readme_or_among_the_policies():
    listed = {target for index in (README, ROOT / "docs" / "fleet-file.md") for target, _ in links(index)}
    assert set(DOCS) - listed == set()


def test_the_table_of_commands_is_complete():
    table = (ROOT / "docs" / "commands.md").read_text(encoding="utf-8").split("\n## ")[0]
    assert re.findall(r"^\| `(\w+)", table, re.M) == list(COMMANDS)


def test_every_option_is_documented():
    manual = "\n".join(page.read_text(encoding="utf-8") for page in DOCS)
    commands = [haulwatch.get_command(click.Context(haulwatch), name) for name in COMMANDS]
    flags = {
        flag
        for command in (haulwatch, *commands)
        for option in command.params
        if isinstance(option, click.Option)
        for flag in (*option.opts, *option.secondary_opts)
    }
    assert flags - set(re.findall(r"--[a-z][a-z-]*", manual)) == set()
