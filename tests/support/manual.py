"""The code in the manual."""

import re
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


def blocks_in(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.M | re.S)


def code_in(page, language):
    blocks = blocks_in(page, language)
    assert blocks
    return "\n".join(blocks)


def pages_with(language):
    pages = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    return [str(page.relative_to(ROOT)) for page in pages if blocks_in(page, language)]
