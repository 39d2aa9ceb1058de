"""The examples and the manual's code run. Each verifies its own answer."""

import re
import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = "tutorial", "guide", "sets", "integer", "certificates", "guarantees", "flows", "auto"


@pytest.mark.parametrize("path", sorted((ROOT / "examples").glob("*.py")), ids=lambda path: path.stem)
def test_example(path):
    for needed in re.findall(r"^import (pulp|highspy)", path.read_text(encoding="utf-8"), re.M):
        pytest.importorskip(needed)
    assert runpy.run_path(str(path))["result"].status in ("solved", 0)  # the second is linprog's


@pytest.mark.parametrize("page", ["README.md", *(f"docs/{name}.md" for name in PAGES)])
def test_the_code_in_the_manual_prints_what_the_page_shows(page, monkeypatch, tmp_path, capsys):
    monkeypatch.chdir(tmp_path)
    names, text = {}, (ROOT / page).read_text(encoding="utf-8")
    for block, shown in re.findall(r"```python\n(.*?)```\n(?:\n```text\n(.*?)```)?", text, re.S):
        exec(block, names)
        printed = capsys.readouterr().out
        assert not shown or printed == shown
    assert names["result"].status == "solved"
