"""The manual's code runs, and its catalogue is current."""

import re
import sys
import types

import pytest

from docs import make_catalogue
from tests.builtins import CLASSES

DOCS = make_catalogue.DOCS
PAGES = {path.name: path for path in [DOCS.parent / "README.md", *sorted(DOCS.glob("*.md"))]}


def code(name):
    return re.findall(r"(?sm)^```python\n(.*?)^```", PAGES[name].read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", [name for name in PAGES if code(name)])
def test_a_pages_code_runs(name, request, tmp_path, monkeypatch):
    if re.search(r"datasets\.(?!classroom|sampson)\w+\(", "".join(code(name))):
        request.getfixturevalue("real_data")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(sys.modules, "page", page := types.ModuleType("page"))
    for block in code(name):
        exec(compile(block, name, "exec"), vars(page))
    fits = [value for value in vars(page).values() if type(value) is page.nd.InferenceData]
    assert all(fit.converged is not False for fit in fits)


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_somewhere(name):
    text = re.sub(r"(?s)```.*?```|`[^`]*`", "", PAGES[name].read_text(encoding="utf-8"))
    links = re.findall(r"\]\((?!http)([^)#]+)", text)
    assert [link for link in links if not (PAGES[name].parent / link).exists()] == []


def test_the_catalogue_is_current_and_complete():
    files = make_catalogue.files()
    for path, text in files.items():
        assert (DOCS / path).read_text(encoding="utf-8") == text, "run make catalogue"
    for cls in CLASSES:
        assert f"### `{cls.__name__}(" in files["effects.md"]
        if cls.__module__.endswith(("structure", "degrees")):
            assert f"diagrams/{cls.__name__}.svg" in files
