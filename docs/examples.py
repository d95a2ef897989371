"""Run the manual's code, and write what it prints and draws: python -m docs.examples [PAGE ...]

A `text` block after a `python` block holds its output, and a picture after that its figure. A
warning of netdyn's counts as output, so it is an error in a block that shows none.
The files in docs/inputs are in the folder where the code runs.
Examples below a line `<!-- slow -->` take minutes, and run only if NETDYN_SLOW is set.
"""

import io
import os
import re
import shutil
import sys
import tempfile
import textwrap
import types
import warnings
from contextlib import chdir, redirect_stdout
from pathlib import Path

import matplotlib.pyplot as plt

import netdyn as nd

DOCS = Path(__file__).resolve().parent
PAGES = [DOCS.parent / "README.md", *sorted(DOCS.glob("*.md"))]
SLOW = "<!-- slow -->"
EXAMPLE = re.compile(
    r"(?sm)^(?P<block>```python\n(?P<code>.*?)^```\n)"
    r"(?P<output>\n```text\n.*?^```\n)?(?P<picture>\n!\[[^\]]*\]\((?P<file>[^)]*\.png)\)\n)?"
)


def lacks_data(text):
    """Whether the page needs real data that can be neither found nor downloaded."""
    if (beside := DOCS.parents[1] / "shared" / "data").is_dir():
        os.environ.setdefault("NETDYN_DATA", str(beside))
    code = "".join(example["code"] for example in EXAMPLE.finditer(text))
    try:
        for name in set(re.findall(r"datasets\.(\w+)\(", code)):
            getattr(nd.datasets, name)()
    except nd.DataError:
        return True
    return False


def _show_warning(message, category, *_):
    if issubclass(category, nd.NetdynWarning):
        print(textwrap.fill(f"{category.__name__}: {message}", 88))


def _printed(example, page, namespace):
    with redirect_stdout(io.StringIO()) as stream, warnings.catch_warnings():
        warnings.simplefilter("always" if example["output"] else "error", nd.NetdynWarning)
        warnings.showwarning = _show_warning
        exec(compile(example["code"], str(page), "exec"), namespace)
    return "\n".join(line.rstrip() for line in stream.getvalue().splitlines())


def executed(page, text, draws=False):
    """The page's text with its current output. With `draws`, its pictures are saved."""
    plt.switch_backend("Agg")
    module = sys.modules["page"] = types.ModuleType("page")

    def refreshed(example):
        output = f"\n```text\n{_printed(example, page, vars(module))}\n```\n"
        if draws and example["picture"]:
            if plt.gcf().get_layout_engine() is None:
                plt.tight_layout()
            plt.savefig(page.parent / example["file"], dpi=75)
        plt.close("all")
        return example["block"] + output * bool(example["output"]) + (example["picture"] or "")

    quick, *skipped = [text] if os.environ.get("NETDYN_SLOW") else text.partition(SLOW)
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        shutil.copytree(DOCS / "inputs", folder, dirs_exist_ok=True)
        return EXAMPLE.sub(refreshed, quick) + "".join(skipped)


if __name__ == "__main__":
    for page in [Path(name).resolve() for name in sys.argv[1:]] or PAGES:
        print(page.name, flush=True)
        if lacks_data(text := page.read_text(encoding="utf-8")):
            sys.exit("This page needs the real data: set NETDYN_DATA.")
        page.write_text(executed(page, text, draws=True), encoding="utf-8")
