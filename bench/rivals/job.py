"""What each robot is asked to do, and how it did."""

import math
from dataclasses import dataclass
from typing import Any, Protocol

import mujoco
import numpy as np

from bench.trial.body import Body
from bench.trial.build import BUILDS
from bench.trial.command import Command
from bench.trial.linear import Array
from bench.trial.robots import Robot

RISK = 0.01  # the share of steps that may be past a limit
LEG_SECONDS = 8  # of a move, or of a lap
DISTANCE = 1.5  # of a move, and half the length of the figure of eight
BAND = 0.05  # of the distance, within which a move has settled
PAYLOAD_SECONDS, STEADY_SECONDS = 40, 10


@dataclass(frozen=True)
class Job:
    """Its lists index the degrees of freedom."""

    name: str
    title: str
    led: list[int]  # those with a reference
    tilts: list[int]  # those with a limit
    tilt: float  # the limit, in radians either way
    reach: float  # of each command, either way
    foreseen: bool  # whether the controller is told the reference's future
    payload: float  # in kg, on the last body
    lever: float  # in m: how far off centre its weight acts, about the first of the tilts


JOBS = {
    "cartpole": Job("cartpole", "Cart-pole", [0], [1], 0.15, 0.5, False, 0.02, 0.1),
    "drone": Job("drone", "Drone", [0, 1, 2, 5], [3, 4], 0.25, 3.2, True, 0.3, 0.02),
}


@dataclass(frozen=True)
class Course:
    """A row for each step. The first leg lets the loop settle, and is not scored."""

    references: Array
    wanted: Array  # the positions and velocities that cost nothing
    forces: Array
    noise: Array  # of the sensors


class Law(Protocol):
    def start(self, course: Course) -> None: ...
    def command(self, step: int, y: Array) -> Array: ...
    def applied(self, u: Array) -> None: ...


@dataclass(frozen=True)
class Score:
    cost: float = math.inf
    violations: float = math.nan  # the share of steps
    tilt: float = math.nan  # the largest
    error: float = math.nan  # rms
    settling: float = math.nan


def merit(cost: Any, violations: Any) -> Any:
    """What the rivals are tuned for: the least cost within the risk. Each further 1% costs 65% more."""
    return np.nan_to_num(np.log(cost) + 50 * np.maximum(0, violations - RISK), nan=1e3, posinf=1e3)


class Site:
    """A robot as built, with its job."""

    def __init__(self, job: Job, drinc: Command) -> None:
        self.job, self.robot = job, Robot(job.name, BUILDS["built"], None, drinc)
        self.period, self.freedoms = self.robot.period, self.robot.body.freedoms
        self.leg = round(LEG_SECONDS / self.period)

    def parameters(self) -> dict[str, Any]:
        job, inputs = self.job, self.robot.body.inputs
        rows = np.eye(2 * self.freedoms + inputs)[job.tilts]
        led, commands = [f"y{i + 1}" for i in job.led], [f"u{j + 1}" for j in range(inputs)]
        return self.robot.parameters() | {
            "limits": {"matrix": np.vstack([rows, -rows]), "bound": [job.tilt] * 2 * len(rows), "risk": RISK},
            "commands": {"names": commands} | dict.fromkeys(commands, {"min": -job.reach, "max": job.reach}),
            "references": {"names": led},
            "design": {"integrate": led},
        }

    def course(self, legs: int, seed: int) -> Course:
        """Moves there and back, or laps of the figure of eight, in the robot's gusts."""
        robot, random, steps = self.robot, np.random.default_rng(seed), (1 + legs) * self.leg
        phasors = random.normal(0, robot.kicks, (steps, len(robot.kicks)))
        for before, now in zip(phasors, phasors[1:], strict=False):
            now += robot.turn @ before
        wanted, lap = np.zeros((steps, 2 * self.freedoms)), np.arange(steps) / self.leg
        if self.job.foreseen:
            angle = 2 * np.pi * np.where(lap < 1, lap**3 - lap**4 / 2, lap - 0.5)  # it gathers speed
            wanted[:, :2] = DISTANCE * np.column_stack([np.sin(angle), np.sin(2 * angle) / 2])
            wanted[:, self.freedoms :] = np.gradient(wanted[:, : self.freedoms], self.period, axis=0)
        else:
            wanted[:, 0] = DISTANCE * (np.floor(lap) % 2)
        noise = random.normal(0, robot.task.sensor_noise, (steps, self.freedoms))
        return Course(wanted[:, self.job.led].copy(), wanted, phasors @ robot.onto.T + robot.mean, noise)

    def run(self, law: Law, course: Course, payload: bool = False) -> Array | None:
        """The rows [x, u] after the first leg, or None if the robot fell."""
        job, body = self.job, Body(self.job.name, self.period, BUILDS["built"], self.robot.task.reach)
        rows, load = np.zeros((len(course.forces), 2 * self.freedoms + body.inputs)), np.zeros(self.freedoms)
        body.place(np.zeros(body.order))
        law.start(course)
        for step, (x, u) in enumerate(zip(*np.hsplit(rows, [2 * self.freedoms]), strict=True)):
            if payload and step == self.leg:
                body.model.body_mass[-1] += job.payload
                mujoco.mj_setConst(body.model, mujoco.MjData(body.model))
                load[job.tilts[0]] = -body.model.opt.gravity[2] * job.payload * job.lever
            x[:] = body.motion()
            if not abs(x[job.tilts[0]]) < 1:
                return None
            y = x[: self.freedoms] + course.noise[step]
            np.minimum(np.maximum(law.command(step, y), -job.reach), job.reach, out=u)
            law.applied(u)
            body.step(u, course.forces[step] + load)
        return rows[self.leg :]

    def score(self, law: Law, course: Course) -> Score:
        rows, job = self.run(law, course), self.job
        if rows is None:
            return Score()
        rows[:, : 2 * self.freedoms] -= course.wanted[self.leg :]
        tilts = np.abs(rows[:, job.tilts]).max(axis=1)
        errors = np.linalg.norm(rows[:, job.led[:3]], axis=1)
        # The median over the moves leaves out what a gust did to one of them.
        outside = np.median(errors.reshape(-1, self.leg), axis=0) > BAND * DISTANCE
        return Score(
            cost=float(np.mean(rows**2 @ self.robot.task.weights)),
            violations=float(np.mean(tilts > job.tilt)),
            tilt=float(tilts.max()),
            error=float(np.sqrt(np.mean(errors**2))),
            settling=math.nan if job.foreseen else self.period * float(np.flatnonzero(outside)[-1] + 1),
        )

    def carry(self, law: Law, seed: int) -> tuple[float, float]:
        """The largest and the steady error of the position after the payload is added, in a steady wind."""
        gusty = self.course(round(PAYLOAD_SECONDS / LEG_SECONDS), seed)
        wind = np.broadcast_to(self.robot.mean, gusty.forces.shape)
        rows = self.run(law, Course(0 * gusty.references, 0 * gusty.wanted, wind, gusty.noise), payload=True)
        if rows is None:
            return math.inf, math.inf
        errors = rows[:, self.job.led[:3]]
        steady = errors[-round(STEADY_SECONDS / self.period) :].mean(axis=0)
        return float(np.linalg.norm(errors, axis=1).max()), float(np.linalg.norm(steady))
