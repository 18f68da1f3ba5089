import re

import pytest

from tests.docs.pages import MANUAL, PAGES, README, ROOT, text_of


def anchors(page):
    headings = re.findall(r"^#+ (.+)", text_of(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def links(page):
    """The file and the anchor of each link that stays within the project."""
    found = re.findall(r"\]\(([^:#)]*)#?([^:)]*)\)", text_of(page))
    return [((page.parent / path).resolve() if path else page, anchor) for path, anchor in found]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    broken = [
        f"{target.name}#{anchor}"
        for target, anchor in links(page)
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]
    assert broken == []


def test_the_readme_lists_every_page():
    contents = text_of(README).partition("## Manual")[2]
    assert [page.name for page in MANUAL if f"(docs/{page.name})" not in contents] == []


def test_every_picture_is_shown_on_some_page():
    shown = {target for page in PAGES for target, _ in links(page)}
    assert [path.name for path in (ROOT / "docs" / "images").rglob("*.*") if path not in shown] == []
