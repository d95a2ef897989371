"""The check with which the manual's build refuses anything that is loaded from the network."""

import pytest

from docs.offline import remote_loads

ADDRESS = "https://example.org/thing"


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("page.html", f'<script defer src="{ADDRESS}"></script>'),
        ("page.html", f"<link rel=stylesheet href='{ADDRESS}'>"),
        ("page.html", f'<img srcset="small.png 1x, {ADDRESS} 2x"/>'),
        ("page.html", f'<script type="module">import x from "{ADDRESS}";</script>'),
        ("picture.svg", f'<image xlink:href="{ADDRESS}"/>'),
        ("style.css", f"@font-face {{ src: url({ADDRESS}) }}"),
        ("style.css", f'@import "{ADDRESS}";'),
        ("script.js", f"fetch(`{ADDRESS}`)"),
    ],
)
def test_a_load_from_the_network_is_found(tmp_path, name, text):
    (tmp_path / name).write_text(text, encoding="utf-8")
    assert remote_loads(tmp_path) == [(name, ADDRESS)]


def test_links_and_local_files_are_allowed(tmp_path):
    text = f'<a href="{ADDRESS}">{ADDRESS}</a><img src="a.png"><math xmlns="{ADDRESS}"></math>'
    (tmp_path / "page.html").write_text(text, encoding="utf-8")
    assert remote_loads(tmp_path) == []
