"""Linear models, and the LQG controllers that a design is measured against. None of this uses drinc."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag

Array = NDArray[np.float64]

# Discounting this little changes no gain, but lets a Riccati equation have modes that last for ever.
DISCOUNT = 1 - 1e-9


@dataclass(frozen=True)
class Model:
    """x' = Ax + Bu + w and y = Cx + v, with the weights on [x; u] and the standard deviations of [w; v]."""

    A: Array
    B: Array
    C: Array
    weights: Array
    noise: Array
    period: float

    def grown(self, A: Array, B: Array, C: Array) -> "Model":
        """The model with further states, which have neither weight nor noise."""
        n, extra = len(self.A), [len(self.A)] * (len(A) - len(self.A))
        weights = np.insert(np.insert(self.weights, extra, 0, axis=0), extra, 0, axis=1)
        noise = np.concatenate([self.noise[:n], np.zeros(len(extra)), self.noise[n:]])
        return replace(self, A=A, B=B, C=C, weights=weights, noise=noise)

    def with_feedthrough(self, D: Array) -> "Model":
        """The model whose measurement also has D times the input of the period before."""
        m = self.B.shape[1]
        return self.grown(
            block_diag(self.A, np.zeros((m, m))), np.vstack([self.B, np.eye(m)]), np.hstack([self.C, D])
        )

    def delayed(self, periods: int) -> "Model":
        n, m = self.B.shape
        size = n + periods * m
        step = np.eye(size, size + m, m)
        step[:n] = np.hstack([self.A, self.B, np.zeros((n, size - n))])
        return self.grown(step[:, :size], step[:, size:], np.pad(self.C, ((0, 0), (0, size - n))))


@dataclass(frozen=True)
class Load:
    """A disturbance: z' = Az + white noise of the given covariance, and push·z + steady adds to x'."""

    A: Array
    covariance: Array
    push: Array
    steady: Array


def drifting(push: Array, intensity: float) -> Load:
    """The random walk that a disturbance observer assumes."""
    n, count = push.shape
    return Load(np.eye(count), intensity * np.eye(count), push, np.zeros(n))


def riccati(A: Array, B: Array, weights: Array) -> Array:
    """The cost-to-go. Each round doubles the horizon of the value iteration."""
    n = len(A)
    spent = np.linalg.solve(weights[n:, n:], np.hstack([weights[n:, :n], B.T]))
    A = DISCOUNT * (A - B @ spent[:, :n])
    reach, value = B @ spent[:, n:], weights[:n, :n] - weights[:n, n:] @ spent[:, :n]
    for _ in range(36):
        onward, damped = np.hsplit(np.linalg.solve(np.eye(n) + reach @ value, np.hstack([A, reach])), 2)
        A, reach, value = A @ onward, reach + A @ damped @ A.T, value + A.T @ value @ onward
    return value


class LQG:
    """LQG on a model with a load. Its state is the estimate of [x; z], and then a constant 1."""

    def __init__(self, model: Model, load: Load | None = None) -> None:
        n, m = model.B.shape
        load = load or drifting(np.zeros((n, 0)), 0)
        A = block_diag(model.A, load.A, 1.0)
        A[: len(load.push), n:] = np.column_stack([load.push, load.steady])
        extra = len(A) - n
        whole = model.grown(A, np.pad(model.B, ((0, extra), (0, 0))), np.pad(model.C, ((0, 0), (0, extra))))
        self.A, self.B, self.C = whole.A, whole.B, whole.C

        step = np.hstack([self.A, self.B])
        price = whole.weights + step.T @ riccati(self.A, self.B, whole.weights) @ step
        self.gain = -np.linalg.solve(price[-m:, -m:], price[-m:, :-m])

        covariance = np.diag(whole.noise**2)
        covariance[n : len(A) - 1, n : len(A) - 1] = load.covariance
        error = riccati(self.A.T, self.C.T, covariance)
        innovation = self.C @ error @ self.C.T + covariance[len(A) :, len(A) :]
        self.kalman = np.linalg.solve(innovation, self.C @ error).T
        self.reset()

    def stabilises(self, plant: Model) -> bool:
        """Whether the loop is stable on a plant that may differ from the model. The constant is left out."""
        x, predicted = np.vsplit(np.eye(len(plant.A) + len(self.A)), [len(plant.A)])
        estimate = predicted + self.kalman @ (plant.C @ x - self.C @ predicted)
        u = self.gain @ estimate
        step = np.vstack([plant.A @ x + plant.B @ u, self.A @ estimate + self.B @ u])
        return bool(np.abs(np.linalg.eigvals(step[:-1, :-1])).max() < 1)

    def reset(self) -> None:
        self.estimate = np.eye(len(self.A))[-1]

    def command(self, y: Array) -> Array:
        self.estimate = self.estimate + self.kalman @ (y - self.C @ self.estimate)
        return self.gain @ self.estimate

    def applied(self, u: Array) -> None:
        self.estimate = self.A @ self.estimate + self.B @ u
