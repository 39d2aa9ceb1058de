"""Calls each peer in a process of its own: HiGHS and OR-Tools cannot share one, and a run may have to be cut off."""

from __future__ import annotations

import multiprocessing
import time
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

_GRACE = 0.15  # seconds past its time limit before a solver's process is ended
_GAP = 1e-4  # at which HiGHS ends an integer solve, and so the others too


class Model(NamedTuple):
    """Minimise cost·x such that low ≤ A x ≤ high and lower ≤ x ≤ upper."""

    cost: np.ndarray
    A: sparse.csc_array
    low: np.ndarray
    high: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    integer: np.ndarray | None = None


class Request(NamedTuple):
    solver: str  # one of HiGHS's, "crossover" for its ipm with that, "presolve" for that alone, "mip", or in _OTHERS
    presolve: bool
    tolerance: float
    time_limit: float
    threads: int


class Answer(NamedTuple):
    seconds: float
    x: np.ndarray | None = None
    row_dual: np.ndarray | None = None  # positive where `low` binds, negative where `high` does
    kept: float = 1.0  # after presolve alone: the least share that is left of rows, columns and non-zeros
    is_proved: bool = False  # whether the solver says that its point is optimal


class _Highs:
    def __init__(self, model: Model, request: Request) -> None:
        import highspy

        self.model, self.request = model, request
        self.highs = highs = highspy.Highs()
        highs.silent()
        options: dict[str, Any] = {
            "threads": request.threads,
            "time_limit": request.time_limit,
            "presolve": "on" if request.presolve else "off",
        }
        if request.solver == "simplex":
            options |= {"solver": "simplex", "primal_feasibility_tolerance": request.tolerance}
        elif request.solver == "crossover":
            options |= {"solver": "ipm", "run_crossover": "on"}
        elif request.solver not in ("presolve", "mip"):
            options |= {"solver": request.solver, "kkt_tolerance": request.tolerance, "run_crossover": "off"}
        for name, value in options.items():
            if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
                raise RuntimeError(f"this version of HiGHS refuses {name} = {value!r}")
        A, (rows, columns) = model.A, model.A.shape
        by_columns, minimise = int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize)
        whole = np.zeros(columns) if model.integer is None else model.integer
        highs.passModel(
            columns, rows, A.nnz, by_columns, minimise, 0.0, model.cost, model.lower, model.upper, model.low,
            model.high, A.indptr, A.indices, A.data, whole.astype(np.int32),
        )  # fmt: skip

    def run(self) -> None:
        self.highs.presolve() if self.request.solver == "presolve" else self.highs.run()

    def answer(self, seconds: float) -> Answer:
        if self.request.solver == "presolve":
            lp, A = self.highs.getPresolvedLp(), self.model.A
            left = np.array([lp.num_row_, lp.num_col_, lp.a_matrix_.start_[-1]])
            return Answer(seconds, kept=float(min(left / np.array([*A.shape, A.nnz]))))
        solution = self.highs.getSolution()
        is_proved = self.highs.getModelStatus().name == "kOptimal"
        return Answer(seconds, np.array(solution.col_value), np.array(solution.row_dual), is_proved=is_proved)


class _OrTools:
    def __init__(self, model: Model, request: Request) -> None:
        from ortools.pdlp import solvers_pb2
        from ortools.pdlp.python import pdlp

        self.solve = pdlp.primal_dual_hybrid_gradient
        self.lp = lp = pdlp.QuadraticProgram()
        lp.objective_vector, lp.constraint_matrix = model.cost, sparse.csc_matrix(model.A)
        lp.constraint_lower_bounds, lp.constraint_upper_bounds = model.low, model.high
        lp.variable_lower_bounds, lp.variable_upper_bounds = model.lower, model.upper
        self.options = options = solvers_pb2.PrimalDualHybridGradientParams(num_threads=request.threads)
        options.presolve_options.use_glop = request.presolve
        options.termination_criteria.time_sec_limit = request.time_limit
        criteria = options.termination_criteria.simple_optimality_criteria
        criteria.eps_optimal_absolute = criteria.eps_optimal_relative = request.tolerance

    def run(self) -> None:
        self.result = self.solve(self.lp, self.options)

    def answer(self, seconds: float) -> Answer:
        return Answer(seconds, np.array(self.result.primal_solution), np.array(self.result.dual_solution))


class _CpSat:
    """Through the model builder, which scales fractional data and continuous variables for CP-SAT."""

    def __init__(self, model: Model, request: Request) -> None:
        from ortools.linear_solver.python import model_builder

        self.model, self.solver = model_builder.Model(), model_builder.Solver("sat")
        sides = model.lower, model.upper, model.cost, model.low, model.high
        self.model.helper.fill_model_from_sparse_data(*map(np.array, sides), sparse.csr_matrix(model.A))
        for i in np.flatnonzero(model.integer).tolist():
            self.model.helper.set_var_integrality(i, True)
        self.solver.set_time_limit_in_seconds(request.time_limit)
        self.solver.set_solver_specific_parameters(f"num_workers:{request.threads},relative_gap_limit:{_GAP}")

    def run(self) -> None:
        self.status = self.solver.solve(self.model)

    def answer(self, seconds: float) -> Answer:
        found = self.status.name in ("OPTIMAL", "FEASIBLE")
        x = self.solver.values(self.model.get_variables()).to_numpy() if found else None
        return Answer(seconds, x, is_proved=self.status.name == "OPTIMAL")


class _Scip:
    """On one thread."""

    def __init__(self, model: Model, request: Request) -> None:
        import pyscipopt

        self.scip = scip = pyscipopt.Model()
        scip.hideOutput()
        scip.setParams({"limits/time": request.time_limit, "limits/gap": _GAP})
        columns = zip(
            model.integer.tolist(), model.lower.tolist(), model.upper.tolist(), model.cost.tolist(), strict=True
        )
        self.x = x = [scip.addVar(vtype="CI"[whole], lb=lower, ub=upper, obj=c) for whole, lower, upper, c in columns]
        A = sparse.csr_array(model.A)
        for j, sides in enumerate(zip(model.low.clip(-1e20).tolist(), model.high.clip(max=1e20).tolist(), strict=True)):
            entries = zip(*(each[A.indptr[j] : A.indptr[j + 1]].tolist() for each in (A.indices, A.data)), strict=True)
            scip.addCons(pyscipopt.ExprCons(pyscipopt.quicksum(a * x[i] for i, a in entries), *sides))

    def run(self) -> None:
        self.scip.optimize()

    def answer(self, seconds: float) -> Answer:
        x = np.array([self.scip.getVal(each) for each in self.x]) if self.scip.getNSols() else None
        return Answer(seconds, x, is_proved=self.scip.getStatus() in ("optimal", "gaplimit"))


class _Cft:
    """Caprara, Fischetti and Toth's heuristic for set cover, on one thread."""

    def __init__(self, model: Model, request: Request) -> None:
        import pycft

        self.solver, self.limit, self.columns = pycft.SetCoverSolver(), request.time_limit, len(model.cost)
        for rows, cost in zip(np.split(model.A.indices, model.A.indptr[1:-1]), model.cost.tolist(), strict=True):
            self.solver._instance.add(rows.tolist(), cost)  # its add_set takes quadratic time

    def run(self) -> None:
        self.solver.solve(time_limit=self.limit, verbose=0)

    def answer(self, seconds: float) -> Answer:
        return Answer(seconds, np.bincount(self.solver.get_solution() or [], minlength=self.columns).astype(float))


_OTHERS = {"ortools": _OrTools, "cp-sat": _CpSat, "scip": _Scip, "pycft": _Cft}


def _serve(pipe: Connection, model: Model) -> None:
    while True:
        request = pipe.recv()
        if isinstance(request, Model):
            model = request
            continue
        solver = _OTHERS.get(request.solver, _Highs)(model, request)
        pipe.send("built")
        began = time.perf_counter()
        solver.run()
        seconds = time.perf_counter() - began
        pipe.send(seconds)
        pipe.send(solver.answer(seconds))


class Worker:
    """One peer's process. It stays up between runs, so that all but the first find it warm."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.process: Any = None

    def change(self, model: Model) -> None:
        self.model = model
        if self.process is not None:
            self.pipe.send(model)

    def ask(self, request: Request, overtime: float = 0.0) -> Answer | None:
        """None if the time limit and `overtime` passed first. Only the solve itself is timed."""
        if self.process is None:
            self._start()
        self.pipe.send(request)
        self.pipe.recv()  # a solver that is missing or refuses the model ends the benchmark here
        if not self.pipe.poll(request.time_limit + overtime + _GRACE):
            self.close()
            return None
        try:
            seconds, answer = self.pipe.recv(), self.pipe.recv()
        except EOFError:  # it crashed, and may do better at another tolerance
            self.close()
            return Answer(0.0)
        return answer if seconds < request.time_limit + overtime else None

    def _start(self) -> None:
        if "forkserver" in multiprocessing.get_all_start_methods():
            context: Any = multiprocessing.get_context("forkserver")
            context.set_forkserver_preload(["__main__", __name__])
        else:
            context = multiprocessing.get_context("spawn")
        self.pipe, far_end = context.Pipe()
        self.process = context.Process(target=_serve, args=(far_end, self.model), daemon=True)
        self.process.start()
        far_end.close()

    def close(self) -> None:
        if self.process is not None:
            self.process.kill()
            self.process.join()
            self.pipe.close()
            self.process = None
