"""Find what the built manual would load from the network. Links that a reader follows are fine."""

import re
from html.parser import HTMLParser

REMOTE = re.compile(r"(?i)(?:^|,)\s*((?:https?:)?//[^\s,]+)")  # a `srcset` lists several
IN_STYLE = re.compile(r"""(?i)(?:url\(|@import)\s*["']?((?:https?:)?//[^\s"')]+)""")
IN_SCRIPT = re.compile(
    r"""(?:\bfetch\(|\bimport\(?|\bfrom|\.src\s*=)\s*["'`]((?:https?:)?//[^\s"'`]+)"""
)
LOADING_ATTRIBUTES = ("src", "srcset", "href", "xlink:href", "data", "poster")


class _Loads(HTMLParser):
    def __init__(self):
        super().__init__()
        self.addresses = []

    def handle_starttag(self, tag, attributes):
        for name, value in attributes:
            if tag != "a" and name in LOADING_ATTRIBUTES:
                self.addresses += REMOTE.findall(value or "")


def remote_loads(folder):
    """Return each file of a built manual that loads from the network, with the address."""
    found = []
    for path in sorted(folder.rglob("*")):
        if path.suffix in (".html", ".svg", ".css", ".js"):
            text, parser = path.read_text(encoding="utf-8"), _Loads()
            if path.suffix in (".html", ".svg"):
                parser.feed(text)
            addresses = parser.addresses + IN_STYLE.findall(text) + IN_SCRIPT.findall(text)
            once = dict.fromkeys(addresses)  # @import is both style and script
            found += [(path.relative_to(folder).as_posix(), address) for address in once]
    return found
