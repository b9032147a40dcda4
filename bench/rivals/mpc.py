"""Offset-free linear MPC on OSQP: a Kalman filter with a load on each freedom, a target, and a QP.

The commands are those of the LQ tracker, which looks ahead without end, plus a correction that keeps the
limits. So the horizon bears on the limits alone. The correction is linear between knots that thin out along
the horizon, which keeps the QP small. Limits on the state are soft.
"""

import time
from dataclasses import replace

import numpy as np
import osqp
from scipy import sparse
from scipy.linalg import block_diag

from bench.rivals.job import Course, Site, merit
from bench.trial.linear import LQG, Array, Model, drifting, riccati

# The horizon in seconds, and the number of knots in it.
HORIZONS = {"cartpole": (2.0, 14), "drone": (1.0, 7)}

# The settings: the factor on the guessed white noise, the intensities of the loads where the gusts act and
# elsewhere, and the price of a squared excess, all as powers of ten; then the share of the tilt's limit that
# is kept in reserve, and the seconds ahead from which that limit counts. A search starts from the best row.
STARTS = np.array([[-1, 0, 0, 5, 0.1, 0.1], [0, -1, 1, 5, 0.4, 0], [1, 0, 1, 5, 0.1, 0.1]])
# It changes each setting by itself, and the filter's speed with all its intensities together.
STEPS = np.vstack([np.diag([0.6, 1, 1, 1, 0.08, 0.1]), [0.5, 1, 1, 0, 0, 0]])


def target(model: Model, push: Array, led: list[int]) -> Array:
    """The [x; u] for each load at which the model rests, with the led outputs at 0."""
    n, m = model.B.shape
    rest = np.block([[model.A - np.eye(n), model.B], [model.C[led], np.zeros((len(led), m))]])
    return np.linalg.solve(rest, np.vstack([-push, np.zeros((len(led), push.shape[1]))]))


class MPC:
    def __init__(self, site: Site, model: Model, settings: Array) -> None:
        job, robot, (n, m) = site.job, site.robot, model.B.shape
        self.site, self.model = site, model
        (white, gusted, other, stiffness), (reserve, window) = 10 ** settings[:4], settings[4:]
        # A load's unit is its gust's size or, where there is none, the force of a motor that is 1% off.
        gusts, speeds = np.linalg.norm(robot.onto * robot.spread, axis=1), slice(site.freedoms, None)
        motors = np.linalg.norm(robot.believed.B[speeds], axis=1) / np.diag(robot.believed_push[speeds])
        sizes = np.where(gusts > 0, gusted**0.5 * gusts, other**0.5 * 0.01 * robot.task.reach * motors)
        push = np.pad(robot.believed_push * sizes, ((0, n - 2 * site.freedoms), (0, 0)))
        noise = np.concatenate([white * model.noise[:n], model.noise[n:]])
        self.observer = LQG(replace(model, noise=noise), drifting(push, site.period))

        step = np.hstack([model.A, model.B])
        price = model.weights + step.T @ riccati(model.A, model.B, model.weights) @ step
        self.price, gain = price[n:, n:], -np.linalg.solve(price[n:, n:], price[n:, :n])
        self.loop = model.A + model.B @ gain
        # The loop moves about the target. These give the state's distance from it, and u, from [x; load].
        rest = target(model, push, job.led)
        distance = np.hstack([np.eye(n), -rest[:n]])
        at_rest = np.hstack([np.zeros((n + m, n)), rest])
        self.feedback = gain @ distance + at_rest[n:]

        seconds, count = HORIZONS[job.name]
        self.horizon = round(seconds / site.period)
        knots = np.unique(np.round(np.linspace(0, 1, count + 1) ** 2 * self.horizon))
        checked = set(np.concatenate([knots[:-1], (knots[1:] + knots[:-1]) // 2]).astype(int))
        # Each row has a limited signal's response to [x; load], and then to what is added to u at each step.
        x, rows, tilted = np.hstack([distance, np.zeros((n, m * self.horizon))]), [], []
        for k in range(self.horizon):
            u = gain @ x + np.eye(m, x.shape[1], distance.shape[1] + m * k)
            if k in checked:
                tilts = job.tilts if k > window / site.period else []
                signals = np.vstack([x, u]) + np.pad(at_rest, ((0, 0), (0, m * self.horizon)))
                rows += [signals[tilts], signals[n:]]
                tilted += [True] * len(tilts) + [False] * m
            x = model.A @ x + model.B @ u
        self.free, self.forced = np.hsplit(np.vstack(rows), [distance.shape[1]])
        soft = np.array(tilted)
        self.bound = np.where(soft, (1 - reserve) * job.tilt, job.reach)

        hats = np.column_stack(
            [np.interp(range(self.horizon), knots, unit) for unit in np.eye(len(knots))[:-1]]
        )
        slack = np.eye(len(soft))[:, soft] / stiffness**0.5
        self.hessian = sparse.csc_matrix(block_diag(np.kron(hats.T @ hats, self.price), np.eye(soft.sum())))
        effect = np.hstack([self.forced @ np.kron(hats, np.eye(m)), slack])
        self.effect = sparse.csc_matrix(np.where(np.abs(effect) < 1e-9, 0, effect))

    def new_solver(self) -> osqp.OSQP:
        solver = osqp.OSQP()
        linear = np.zeros(self.hessian.shape[0])
        solver.setup(
            self.hessian, linear, self.effect, -self.bound, self.bound, verbose=False, check_termination=5
        )
        return solver

    def start(self, course: Course) -> None:
        model, n = self.model, len(self.loop)
        pulls = course.wanted @ model.weights[: course.wanted.shape[1], :n]
        # The cost-to-go's linear part, were the reference to stay where it is at each step.
        costates = np.linalg.solve(np.eye(n) - self.loop.T, pulls.T).T
        if self.site.job.foreseen:
            for step in reversed(range(len(pulls) - 1)):
                costates[step] = pulls[step + 1] + costates[step + 1] @ self.loop
        ahead = np.linalg.solve(self.price, model.B.T @ costates.T).T
        self.ahead = np.pad(ahead, ((0, self.horizon), (0, 0)), "edge")
        self.solver, self.unsolved = self.new_solver(), 0
        self.problems: list[tuple[Array, Array]] = []
        self.observer.reset()

    def command(self, step: int, y: Array) -> Array:
        self.observer.command(y)
        estimate, ahead = self.observer.estimate[:-1], self.ahead[step : step + self.horizon]
        if not self.site.job.foreseen:
            ahead = np.broadcast_to(ahead[0], ahead.shape)
        expected = self.free @ estimate + self.forced @ ahead.ravel()
        lower, upper = -self.bound - expected, self.bound - expected
        self.problems.append((lower, upper))
        self.solver.update(l=lower, u=upper)
        answer = self.solver.solve(raise_error=False)
        u = self.feedback @ estimate + ahead[0]
        if answer.info.status_val != osqp.SolverStatus.OSQP_SOLVED:
            self.unsolved += 1
        return u + answer.x[: len(u)] if np.abs(answer.x).max() < 1e6 else u

    def applied(self, u: Array) -> None:
        self.observer.applied(u)

    def seconds(self) -> Array:
        """The processor time of each QP of the last run, solved again. The filter is left out."""
        # The binding's inner object spares the solver the time of Python's wrapper.
        solver, times = self.new_solver()._solver, []
        for lower, upper in self.problems:
            start = time.thread_time()
            solver.update_data_vec(q=None, l=lower, u=upper)
            solver.solve()
            end = time.thread_time()
            times.append(end - start - (time.thread_time() - end))
        return np.array(times)


def tuned(site: Site, model: Model, course: Course) -> Array:
    """By a search along each direction in turn, with steps that halve, on the robot itself."""

    def judge(settings: Array) -> float:
        score = site.score(MPC(site, model, settings), course)
        return float(merit(score.cost, score.violations))

    least, best = min(((judge(start), start) for start in STARTS), key=lambda tried: tried[0])
    for move in np.vstack([STEPS, STEPS / 2]):
        for way in (move, -move):
            before = least
            while (tried := best + way)[4:].min() > -1e-9 and (found := judge(tried)) < least - 3e-3:
                best, least = tried, found
            if least < before:
                break
    return best
