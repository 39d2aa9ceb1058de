"""Fixtures for every test."""

import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def data():
    """The folder of public instances: POSLP_DATA, or shared/data beside the checkout."""
    folder = Path(os.environ.get("POSLP_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not (folder / "optima.tsv").exists():
        pytest.skip(f"the public instances are not in {folder}; set POSLP_DATA")
    return folder


@pytest.fixture(scope="session")
def optima(data):
    """Each public file's optimum, by its path below the folder."""
    lines = [line.split("\t") for line in (data / "optima.tsv").read_text().splitlines()[1:]]
    return {name: float(optimum) for name, _, optimum in lines}
