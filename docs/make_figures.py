"""Draw the pictures of docs/likelihood.md by running its code: python -m docs.make_figures"""

import re
from pathlib import Path

import matplotlib.pyplot as plt

DOCS = Path(__file__).parent

if __name__ == "__main__":
    page, namespace = (DOCS / "likelihood.md").read_text(encoding="utf-8"), {}
    for code, picture in re.findall(r"(?s)```python\n(.*?)```\n\n(?:!\[.*?\]\((.*?)\))?", page):
        exec(code, namespace)
        if picture:
            plt.tight_layout()
            plt.savefig(DOCS / picture, dpi=60)
