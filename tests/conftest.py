"""Fixtures for every test."""

import os
from pathlib import Path

import numpy as np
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


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(params=[0, 2], ids=["ones", "valued"])
def decades(request):
    return request.param


@pytest.fixture(params=[(0, 0), (0, 3), (3, 0), (1, 1), (1, 40), (40, 1), (6, 200), (37, 29)], ids=str)
def dense(request, decades, rng):
    """With empty columns, the first and last among them, and columns of every short length."""
    shape = request.param
    present = rng.random(shape) < 1.5 * rng.random(shape[1])
    if shape[1] > 3:
        present[:, [0, 2, -1]] = False
    return (present | (shape == (1, 1))) * 10 ** (decades * rng.uniform(-0.5, 0.5, shape))
