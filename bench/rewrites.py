"""What the rewrites cost beside a solve to 1%: python -m bench.rewrites [NON-ZEROS]

Times are the processor's, on one thread. Memory is the peak beyond the model, in sizes of its matrix, and includes
the positive problem that is returned. A solve is cut short after a few seconds, and its status says so.
"""

import sys
import time
import tracemalloc
from dataclasses import replace

import numpy as np
from scipy import sparse

import poslp
from poslp.model import Model
from poslp.rewrite.chain import as_it_stands, rewritten

PER_ROW, TIME_LIMIT = 100, 4


def general(cost, blocks, low, high, lower=0, upper=np.inf):
    A = sparse.csr_array(sparse.bmat(blocks, format="csr"))
    (rows, columns), join = A.shape, np.concatenate
    bounds = np.full(columns, lower, float), np.full(columns, upper, float)
    return Model(join(cost), A, join(low), join(high), *bounds, range(rows), range(columns)).checked()


def models(nnz):
    rng, m = np.random.default_rng(0), nnz // PER_ROW
    n = 2 * m
    columns = rng.integers(n, size=nnz, dtype=np.int32)
    A = sparse.csr_array((rng.uniform(1, 2, nnz), columns, np.arange(m + 1, dtype=np.int32) * PER_ROW), (m, n))
    A.sum_duplicates()
    cost, one, none, unit = rng.uniform(1, 2, n), np.ones(m), np.full(m, np.inf), sparse.identity(m, format="csr")
    jobs = sparse.csr_array((np.ones(n), np.arange(n, dtype=np.int32), np.arange(0, n + 1, 4, dtype=np.int32)))
    done, t, goal = np.ones(n // 4), sparse.csr_array(-one[:, None]), [0 * cost, [1.0]]
    yield "already positive", general([cost], [[A]], [one], [none])
    yield "surplus", general([cost, 0 * one], [[A, -unit]], [one], [one])
    yield "min-max", general(goal, [[A, t], [jobs, None]], [-none, done], [0 * one, done])
    shares = general(goal, [[A, t], [jobs, None]], [0 * one, 0 * done], [none, done])
    yield "max-min", replace(shares, maximise=True)
    del shares
    budget = sparse.csr_array(cost[None])
    yield "coverage", general([0 * cost, -one], [[A, -unit], [budget, None]], [0 * one, [0]], [none, [m / 200]], 0, 1)


def main():
    nnz = int(float(sys.argv[1])) if sys.argv[1:] else 10**7
    print("| model | rewrite, s | memory | solve to 1%, s | status |\n|---|---:|---:|---:|---|")
    for name, lp in models(nnz):
        tracemalloc.start()
        began = time.process_time()
        _ = as_it_stands(lp) or rewritten(lp)
        ready = time.process_time()
        memory = tracemalloc.get_traced_memory()[1] / (lp.A.data.nbytes + lp.A.indices.nbytes)
        tracemalloc.stop()
        status = poslp.solve(lp, threads=1, time_limit=TIME_LIMIT).status
        print(f"| {name} | {ready - began:.2f} | {memory:.1f} | {time.process_time() - ready:.2f} | {status} |")
        del lp, _


if __name__ == "__main__":
    main()
