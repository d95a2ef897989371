"""The README's code runs, and the catalogues are current. `make docs` runs the manual's code."""

import re

import pytest

from docs import catalogue, examples
from netdyn import siena, terms
from tests.builtins import CLASSES

README = examples.PAGES[0]


def test_the_readmes_example_runs_and_prints_a_table_like_the_one_shown():
    text = README.read_text(encoding="utf-8")
    printed, shown = (
        re.sub(r"[-<,.\d ]+", "", examples.EXAMPLE.search(page)["output"])
        for page in (examples.executed(README, text), text)
    )
    assert printed == shown and "Converged" in printed


@pytest.mark.parametrize("page", examples.PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    text = re.sub(r"(?s)```.*?```|`[^`]*`", "", page.read_text(encoding="utf-8"))
    links = re.findall(r"\]\((?!http)([^)#]+)", text)
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_catalogues_are_current_and_complete():
    files = catalogue.files()
    for path, text in files.items():
        assert (catalogue.DOCS / path).read_text(encoding="utf-8") == text, "run make pages"
    for cls in CLASSES:
        assert f"### `{cls.__name__}(" in files["effects.md"]
    assert [name for name in siena.names() if f"`{name}`" not in files["effects.md"]] == []
    assert all(f"### `{name}(" in files["terms.md"] for name in set(terms.__all__) - {"Term"})
