"""Seconds from a file of a million edges to a matching problem."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import poslp
from bench import measure
from bench.report import figure, markdown

_EDGES, _NODES = 10**6, 200_000
_FORMS = {
    "edge list": ("", "{} {}\n"),
    "CSV with names": ("source,target\n", "n{},n{}\n"),
    "PACE": ("p ds {0} {1}\n", "{} {}\n"),
    "Matrix Market": ("%%MatrixMarket matrix coordinate pattern general\n{0} {0} {1}\n", "{} {}\n"),
}


def main() -> None:
    edges, rows = np.random.default_rng(0).integers(1, _NODES + 1, (_EDGES, 2)).tolist(), []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "graph")
        for name, (header, line) in _FORMS.items():
            path.write_text(header.format(_NODES, _EDGES) + "".join(line.format(*edge) for edge in edges))
            rows.append([name, figure(measure.median_seconds(partial(poslp.graphs.matching, path), 3))])
    print(measure.hardware(), markdown(["a million edges", "seconds"], rows), sep="\n\n")


if __name__ == "__main__":
    main()
