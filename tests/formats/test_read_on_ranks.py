"""A file or a graph that one MPI rank cannot read must not leave the others waiting."""

import importlib.util
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import poslp

MPIEXEC = shutil.which("mpiexec", path=os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]))


@pytest.mark.skipif(not (MPIEXEC and importlib.util.find_spec("mpi4py")), reason="needs mpiexec and mpi4py")
@pytest.mark.parametrize("reader", ["read", "graphs.read", "graphs.matching"])
def test_a_failure_on_one_rank_ends_the_job(tmp_path, reader):
    program = (
        "import poslp\nfrom mpi4py.MPI import COMM_WORLD as world\n"
        f"if world.rank:\n    poslp.{reader}('absent.txt')\nworld.Barrier()"
    )
    environment = os.environ | {"PYTHONPATH": str(Path(poslp.__file__).parents[1])}
    command = [MPIEXEC, "-n", "2", sys.executable, "-c", program]
    run = subprocess.run(command, capture_output=True, text=True, timeout=50, env=environment, cwd=tmp_path)
    assert run.returncode != 0
    assert "absent.txt" in run.stderr
