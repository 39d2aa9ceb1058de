"""The examples and the manual's code run. Each verifies its own answer."""

import re
import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


@pytest.mark.parametrize("path", sorted((ROOT / "examples").glob("*.py")), ids=lambda path: path.stem)
def test_example(path):
    assert runpy.run_path(str(path))["result"].status in ("solved", 0)  # the second is linprog's


@pytest.mark.parametrize("page", ["README.md", "docs/guide.md", "docs/flows.md"])
def test_the_code_in_the_manual(page, monkeypatch):
    monkeypatch.chdir(ROOT)
    names = {}
    for block in re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.S):
        exec(block, names)
    assert names["result"].status == "solved"
