"""The usual cascade of PIDs: the position's loop sets the tilt that an inner loop holds."""

import numpy as np
from scipy.optimize import differential_evolution

from bench.rivals.job import Course, Site, merit
from bench.trial.linear import Array

GRAVITY = 9.81

# Where the search starts. Gains give an acceleration, and times are in seconds.
SETTINGS = {
    "cartpole": {"position p": 0.8, "position i": 0.16, "position d": 1, "move": 3}
    | {"tilt p": 100, "tilt i": 5, "tilt d": 16, "share of the limit": 0.7}
    | {"derivative filter": 0.015, "feed-forward": 0.6, "lead": 0.1},
    "drone": {"position p": 8, "position i": 3, "position d": 5}
    | {"tilt p": 250, "tilt i": 20, "tilt d": 25, "share of the limit": 0.9}
    | {"height p": 60, "height i": 60, "height d": 15, "heading p": 15, "heading i": 10, "heading d": 6}
    | {"derivative filter": 0.015, "feed-forward": 1, "lead": 0.1},
}
# The loop of each degree of freedom, and the sign of each tilt that speeds up a position.
LOOPS = {
    "cartpole": ["position", "tilt"],
    "drone": ["position", "position", "height", "tilt", "tilt", "heading"],
}
LEANING = {"cartpole": [[1]], "drone": [[0, -1], [1, 0]]}


class PID:
    """It runs a batch of settings at once, with a column for each. Derivatives are of the measurements."""

    def __init__(self, site: Site, settings: Array) -> None:
        name, self.site = site.job.name, site
        self.set = dict(zip(SETTINGS[name], settings.reshape(len(settings), -1), strict=True))
        self.p, self.i, self.d = (np.array([self.set[f"{loop} {k}"] for loop in LOOPS[name]]) for k in "pid")
        self.leaning = np.array(LEANING[name]) / GRAVITY
        self.outer = len(self.leaning)
        self.mixer = np.linalg.inv(site.robot.believed.B[site.freedoms + self.outer :] / site.period)
        self.smoothing = 1 - np.exp(-site.period / self.set["derivative filter"])
        self.most = self.set["share of the limit"] * site.job.tilt

    def start(self, course: Course) -> None:
        site = self.site
        self.path = course.wanted[:, : site.freedoms, None]
        if not site.job.foreseen:  # each step becomes a move of least jerk
            steps = np.arange(len(self.path))
            done = np.minimum(1, (steps % site.leg * site.period)[:, None, None] / self.set["move"])
            before = self.path[np.maximum(0, steps - site.leg)]
            self.path = before + (self.path - before) * done**3 * (10 - 15 * done + 6 * done**2)

        def rate(signal: Array) -> Array:
            return np.diff(signal, axis=0, prepend=signal[:1]) / site.period

        self.speed = rate(self.path)
        push = rate(self.speed[:, : self.outer])
        self.push = self.set["feed-forward"] * (push + self.set["lead"] * rate(push))
        self.last, self.rate, self.sum = np.zeros((3, *self.p.shape))

    def command(self, step: int, y: Array) -> Array:
        job, period, outer, batch = self.site.job, self.site.period, self.outer, y.ndim > 1
        y = y.reshape(len(y), -1)
        self.rate += self.smoothing * ((y - self.last) / period - self.rate)
        error, self.last = self.path[step] - y, y
        wish = self.p * error + self.i * self.sum + self.d * (self.speed[step] - self.rate)
        asked = self.leaning @ (wish[:outer] + self.push[step])
        tilt = np.minimum(np.maximum(asked, -self.most), self.most)
        wish[job.tilts] += self.p[job.tilts] * tilt
        error[job.tilts] += tilt
        u = self.mixer @ wish[outer:]
        # Against wind-up, an integral stands still while what it drives is clamped.
        error[:outer] *= self.leaning.T**2 @ (tilt != asked) == 0
        self.sum += period * error * (np.abs(u).max(axis=0) < job.reach)
        return u if batch else u[:, 0]

    def applied(self, u: Array) -> None:
        pass


def tuned(site: Site, course: Course) -> Array:
    """By differential evolution, on the linearisation of the robot as it was really built."""
    job, robot, n = site.job, site.robot, 2 * site.freedoms
    pushes, weights = course.forces @ robot.true_push.T, np.array(robot.task.weights)

    def merits(logarithms: Array) -> Array:
        pid, batch = PID(site, np.exp(logarithms)), logarithms.shape[1]
        pid.start(course)
        x, rows = np.zeros((len(robot.true.A), batch)), np.zeros((len(pushes), len(weights), batch))
        for step, row in enumerate(rows):
            u = pid.command(step, x[: site.freedoms] + course.noise[step, :, None])
            row[:n], row[n:] = x[:n], np.minimum(np.maximum(u, -job.reach), job.reach)
            x = robot.true.A @ x + robot.true.B @ row[n:] + pushes[step, :, None]
        rows[:, :n] -= course.wanted[:, :, None]
        rows = rows[site.leg :]
        broken = np.abs(rows[:, job.tilts]).max(axis=1) > job.tilt
        # A position's loop is unstable from i = p·d. Near that, it wins by swinging in time with the moves.
        swinging = np.maximum(0, pid.i[0] / (pid.p[0] * pid.d[0]) - 0.3)
        return merit(np.mean(weights @ rows**2, axis=0), broken.mean(axis=0)) + 10 * swinging

    start = np.log(list(SETTINGS[job.name].values()))
    found = differential_evolution(
        merits,
        start[:, None] + np.log([1 / 50, 50]),
        init=np.random.default_rng(1).normal(start, 0.4, (60, len(start))),
        maxiter=60,
        tol=0,
        rng=1,
        polish=False,
        vectorized=True,
        updating="deferred",
    )
    return np.exp(found.x)
