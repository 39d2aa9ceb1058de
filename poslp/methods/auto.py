"""Restarted Halpern primal-dual steps."""

import numpy as np

from poslp._core import inner
from poslp.lp import Candidate
from poslp.methods.base import Advice, Method, Standing, Task


class Auto(Method):
    def __init__(self, task: Task) -> None:
        super().__init__(task)
        lp = task.lp
        self.k = len(lp.p)
        self.b = np.concatenate([-lp.p * (lp.sense != "lambda"), lp.q])
        self.c = -lp.c if lp.sense == "max" else lp.c
        self.upper = lp.upper
        r = 1 / np.concatenate([lp.p, lp.q])
        s = np.ones(len(lp.c))
        self.tau = 1 / (lp.P.T.times(r[: self.k]) + lp.C.T.times(r[self.k :]))
        rows = np.concatenate([lp.P.times(s), lp.C.times(s)])
        if lp.sense == "lambda":
            self.c, self.upper = np.append(self.c, 1.0), np.append(self.upper, np.inf)
            self.tau = np.append(self.tau, 1 / self.k)
            rows[: self.k] += lp.p
        self.sigma = r / rows
        self.x, self.y = np.zeros(len(self.c)), np.zeros(len(self.b))
        self.anchor = self.out = (self.x, self.y)
        self.weight = (inner(self.c * self.tau, self.c) / inner(self.b * self.sigma, self.b)) ** 0.5 or 1.0
        self.age, self.first = 0, 0.0

    def advance(self, standing: Standing | None, entries: int) -> Advice:
        lp, k, n = self.task.lp, self.k, len(self.task.lp.c)
        x, y = self.x, self.y
        earned = lp.C.T.times(y[k:]) - lp.P.T.times(y[:k])
        if lp.sense == "lambda":
            earned = np.append(earned, inner(lp.p, y[:k]))
        xt = np.clip(x - self.tau / self.weight * (self.c - earned), 0, self.upper)
        bar = 2 * xt - x
        rows = np.concatenate([lp.p * bar[n:].sum() - lp.P.times(bar[:n]), lp.C.times(bar[:n])])
        yt = np.maximum(y + self.sigma * self.weight * (self.b - rows), 0)
        self.out = xt, yt
        residual = self.weight * ((xt - x) ** 2 / self.tau).sum() + ((yt - y) ** 2 / self.sigma).sum() / self.weight
        self.age += 1
        self.iterations += 1
        if self.age == 1:
            self.first = residual
        elif residual < 0.04 * self.first or self.age > 0.36 * self.iterations:
            dx, dy = (
                ((xt - self.anchor[0]) ** 2 / self.tau).sum(),
                ((yt - self.anchor[1]) ** 2 / self.sigma).sum(),
            )
            if dx > 0 and dy > 0:
                self.weight = (self.weight * (dy / dx) ** 0.5) ** 0.5
            self.x, self.y = self.anchor = self.out
            self.age = 0
            return Advice.CHECK
        beta = self.age / (self.age + 1)
        self.x = beta * bar + (1 - beta) * self.anchor[0]
        self.y = beta * (2 * yt - y) + (1 - beta) * self.anchor[1]
        return Advice.CHECK if self.iterations % 50 == 0 else Advice.CONTINUE

    def candidate(self) -> Candidate:
        lp = self.task.lp
        x, y = self.out
        return Candidate(x[: len(lp.c)], y, None if lp.pure or lp.sense == "lambda" else y)
