"""A robot's mechanics in MuJoCo, seen as deviations from its pose at rest."""

import math
from pathlib import Path

import mujoco
import numpy as np

from bench.trial.linear import Array

LONGEST_SUBSTEP = 0.005  # seconds


class Body:
    """Its state is [positions; velocities]. Forces act on its degrees of freedom."""

    def __init__(self, name: str, period: float) -> None:
        self.model = mujoco.MjModel.from_xml_path(str(Path(__file__).with_name(f"{name}.xml")))
        self.substeps = math.ceil(round(period / LONGEST_SUBSTEP, 6))
        self.model.opt.timestep = period / self.substeps
        self.model.opt.integrator = mujoco.mjtIntegrator.mjINT_RK4
        self.data = mujoco.MjData(self.model)
        self.freedoms, self.inputs = self.model.nv, self.model.nu
        self.trim = np.zeros(self.inputs)
        self.trim = self.holding_command()

    def holding_command(self) -> Array:
        rest = np.zeros(2 * self.freedoms)
        fallen = self.state_after(rest, np.zeros(self.inputs), np.zeros(self.freedoms))
        return np.linalg.lstsq(self.linearised()[1], -fallen)[0].astype(np.float64)

    def place(self, x: Array) -> None:
        mujoco.mj_resetData(self.model, self.data)
        mujoco.mj_integratePos(self.model, self.data.qpos, x[: self.freedoms], 1)
        self.data.qvel = x[self.freedoms :]

    def state(self) -> Array:
        x = np.concatenate([self.data.qvel, self.data.qvel])
        mujoco.mj_differentiatePos(self.model, x[: self.freedoms], 1, self.model.qpos0, self.data.qpos)
        return x

    def step(self, u: Array, force: Array) -> None:
        self.data.ctrl, self.data.qfrc_applied = self.trim + u, force
        mujoco.mj_step(self.model, self.data, self.substeps)

    def state_after(self, x: Array, u: Array, force: Array) -> Array:
        self.place(x)
        self.step(u, force)
        return self.state()

    def linearised(self) -> list[Array]:
        """A, B and E of x' = Ax + Bu + E·force, by central differences."""
        nudge, cuts = 1e-5, np.cumsum([2 * self.freedoms, self.inputs])
        columns = [
            self.state_after(*np.split(move, cuts)) - self.state_after(*np.split(-move, cuts))
            for move in nudge * np.eye(3 * self.freedoms + self.inputs)
        ]
        jacobian = np.column_stack(columns) / (2 * nudge)
        return np.hsplit(np.where(np.abs(jacobian) < 1e-10, 0, jacobian), cuts)
