"""The thesis's pseudocode, line for line in dense NumPy. Each generator yields its state after every iteration."""

import math

import numpy as np


def draws(seed, count):
    """The kernels' random choices: SplitMix64, scaled to [0, count)."""
    while True:
        seed = (seed + 0x9E3779B97F4A7C15) % 2**64
        bits = (seed ^ seed >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        bits = (bits ^ bits >> 27) * 0x94D049BB133111EB % 2**64
        yield ((bits ^ bits >> 31) >> 32) * count >> 32


def lift(C):
    """Section 2.3: the matrix (2.3) and the bounds (2.4)."""
    columns, bounds = [], []
    for column in C.T:
        least = column[column > 0].min()
        for level in range(1, max(1, math.ceil(math.log2(column.max() / least))) + 1):
            columns.append(np.minimum(column, 2**level * least))
            bounds.append(2 / (2**level * least))
    return np.array(columns).T, np.array(bounds)


def smoothing(A, eps):
    return eps / (4 * math.log(A.size / eps))


def penalties(A, x, mu, sign):
    """p(x) for packing, whose sign is -1, and q(x) for covering."""
    return np.exp(sign * (1 - A @ x) / mu)


def objective(A, x, mu, sign):
    return sign * x.sum() + mu * penalties(A, x, mu, sign).sum()


def gradient(A, x, mu, sign):
    return sign * (1 - A.T @ penalties(A, x, mu, sign))


def in_bucket(slope, threshold, t):
    xi = np.clip(slope, -1, 1)
    return np.where((threshold * 2**t < abs(xi)) & (abs(xi) <= threshold * 2 ** (t + 1)), xi, 0)


def algorithm_1(A, start, eps, sign, seed):
    n, norm, mu = A.shape[1], A.max(axis=0), smoothing(A, eps)
    L = 4 / mu
    tau, alpha, y, z = 1 / (8 * n * L), 1 / (n * L), start, start
    for i in draws(seed, n):
        alpha /= 1 - tau
        x = tau * z + (1 - tau) * y
        xi = np.clip(gradient(A, x, mu, sign), -1, 1) * np.eye(n)[i]
        new_z = np.clip(z - n * alpha * xi / norm, 0, (2 + sign) / norm)
        y, z = x + (new_z - z) / (n * alpha * L), new_z
        yield y, z


def algorithm_2(P, eps, seed):
    """Yields x and the sum of the penalties."""
    mu = smoothing(P, eps)
    x, total = (1 - eps / 2) / (P.shape[1] * P.max(axis=0)), 0
    for t in draws(seed, math.ceil(math.log2(1 / eps))):
        total = total + penalties(P, x, mu, -1)
        x = x * np.exp(-mu / 20 * in_bucket(gradient(P, x, mu, -1), eps, t))
        yield x, total


def algorithm_3(P, mean, eps):
    y = mean.copy()
    for i in range(P.shape[1]):
        slack = P[:, i] @ mean - 1 + eps
        if slack <= -2 * eps:
            y[P[:, i].argmax()] += -slack / P[:, i].max()
    return y / (1 - 3 * eps)


def algorithm_4(A, start, eps, sign, seed):
    n, norm, mu = A.shape[1], A.max(axis=0), smoothing(A, eps)
    w, d, L = math.ceil(math.log2(n / eps)), (A > 0).sum(axis=1).max(), 4 / mu
    tau, alpha, y, z = 1 / (12 * d * w * L), 1 / (d * w * L), start, start
    for t in draws(seed, w):
        alpha /= 1 - tau
        x = tau * z + (1 - tau) * y
        xi = in_bucket(gradient(A, x, mu, sign), eps / n, t)
        new_z = np.clip(z - w * alpha * xi / norm, 0, (2 + sign) / norm)
        y, z = x + (new_z - z) / (4 * d * w * alpha * L), new_z
        yield y, z


def algorithm_5(P, C, eps):
    """Yields x and the potential. It ends where the loop of line 5 does, or at line 11."""
    K = 10 * math.log(len(P) + len(C)) / eps
    x = 1 / (P.shape[1] * P.max(axis=0))
    while (P @ x).max() < K and (C @ x).min() < K:
        live = C[C @ x < K]
        y, z = np.exp(P @ x), np.exp(-live @ x)
        a, b = P.T @ y / y.sum(), live.T @ z / z.sum()
        B = a <= (1 - eps / 50) * b
        if not B.any():
            return
        x = x * (1 + np.where(B, (1 - a / np.where(B, b, 1)) / 2, 0) / K)
        yield x, np.log(y.sum()) + np.log(z.sum())
