"""Two and three ranks against the serial answer. The cases themselves are in mpi_cases.py."""

import importlib.util
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import poslp

TESTS = Path(__file__).parents[1]
CASES = TESTS / "parallel" / "mpi_cases.py"
MPIEXEC = shutil.which("mpiexec", path=os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]))

pytestmark = pytest.mark.skipif(
    not (MPIEXEC and importlib.util.find_spec("mpi4py")), reason="needs mpiexec and mpi4py: pip install mpi4py mpich"
)


def launch(ranks, *arguments):
    # Ranks that outnumber the cores must yield while they wait.
    environment = os.environ | {"OMP_NUM_THREADS": "1", "MPIR_CVAR_POLLS_BEFORE_YIELD": "1"}
    environment["PYTHONPATH"] = os.pathsep.join([str(Path(poslp.__file__).parents[1]), str(TESTS), str(TESTS.parent)])
    command = [MPIEXEC, "-n", str(ranks), sys.executable, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=240, env=environment, check=False)


@pytest.mark.parametrize("ranks", [2, 3])
def test_ranks_agree_with_each_other_and_with_serial(ranks):
    run = launch(ranks, CASES, "answers", "uneven", "stops", "refusals")
    assert run.returncode == 0, run.stderr
    assert run.stdout.count("done") == ranks


def test_a_bad_block_that_nobody_catches_ends_the_job():
    run = launch(2, CASES, "uncaught")
    assert run.returncode != 0
    assert "is NaN" in run.stderr


def test_the_example():
    run = launch(2, TESTS.parent / "examples" / "mpi" / "set_cover.py")
    assert run.returncode == 0, run.stderr
    assert "solved" in run.stdout


def test_the_benchmark():
    run = launch(2, "-m", "bench.ranks", "--nnz", "2e5")
    assert run.returncode == 0, run.stderr
    assert "| serial auto" in run.stdout


def test_comm_must_be_a_communicator():
    run = launch(1, "-c", "import poslp; poslp.solve(poslp.covering([[1]]), comm='world')")
    assert "comm must be an mpi4py communicator" in run.stderr
