"""A robot's mechanics in MuJoCo, seen as deviations from its pose at rest."""

import math
from pathlib import Path

import mujoco
import numpy as np

from bench.trial.build import Build
from bench.trial.linear import Array

LONGEST_SUBSTEP = 0.005  # seconds


class Body:
    """Its state is [positions; velocities; the motors' states]. Forces act on its degrees of freedom."""

    def __init__(self, name: str, period: float, build: Build, reach: float) -> None:
        self.model = model = mujoco.MjModel.from_xml_path(str(Path(__file__).with_name(f"{name}.xml")))
        substeps = math.ceil(round(period / LONGEST_SUBSTEP, 6))
        model.opt.timestep = period / substeps
        model.opt.integrator = mujoco.mjtIntegrator.mjINT_RK4
        model.body_mass *= build.mass
        model.body_inertia *= build.mass
        self.data = mujoco.MjData(model)
        mujoco.mj_setConst(model, self.data)
        self.freedoms, self.inputs = model.nv, model.nu

        self.motor = build.motor(period, substeps)
        # A column for each motor: its state, and then its command.
        self.motors = np.zeros((self.motor.shape[1], self.inputs))
        self.order = 2 * self.freedoms + self.motors[:-1].size
        self.trim = self.holding_command()

        for actuator in np.flatnonzero(model.actuator_trntype == mujoco.mjtTrn.mjTRN_JOINT):
            freedom = model.jnt_dofadr[model.actuator_trnid[actuator, 0]]
            model.dof_frictionloss[freedom] = build.friction * reach * model.actuator_gear[actuator, 0]

    def holding_command(self) -> Array:
        """The motors are trimmed on the robot itself, so a heavier drone still hovers."""

        def acceleration(command: Array) -> Array:
            self.data.ctrl = command
            mujoco.mj_forward(self.model, self.data)
            return self.data.qacc.copy()

        falling = acceleration(np.zeros(self.inputs))
        effect = np.column_stack([acceleration(unit) - falling for unit in np.eye(self.inputs)])
        return np.linalg.lstsq(effect, -falling)[0].astype(np.float64)

    def place(self, x: Array) -> None:
        positions, velocities, motors = np.split(x, [self.freedoms, 2 * self.freedoms])
        mujoco.mj_resetData(self.model, self.data)
        mujoco.mj_integratePos(self.model, self.data.qpos, positions, 1)
        self.data.qvel = velocities
        self.motors[:-1] = motors.reshape(-1, self.inputs)

    def motion(self) -> Array:
        """The positions and velocities, which are all the state that the user's model has."""
        x = np.concatenate([self.data.qvel, self.data.qvel])
        mujoco.mj_differentiatePos(self.model, x[: self.freedoms], 1, self.model.qpos0, self.data.qpos)
        return x

    def step(self, u: Array, force: Array) -> None:
        self.motors[-1], self.data.qfrc_applied = u, force
        moved, states = self.motor @ self.motors, len(self.motors) - 1
        self.motors[:-1] = moved[:states]
        for output in moved[states:] + self.trim:
            self.data.ctrl = output
            mujoco.mj_step(self.model, self.data)

    def state_after(self, x: Array, u: Array, force: Array) -> Array:
        self.place(x)
        self.step(u, force)
        return np.concatenate([self.motion(), self.motors[:-1].ravel()])

    def linearised(self) -> list[Array]:
        """A, B and E of x' = Ax + Bu + E·force, by central differences. Dry friction is left out."""
        nudge, cuts = 1e-5, np.cumsum([self.order, self.inputs])
        friction = self.model.dof_frictionloss.copy()
        self.model.dof_frictionloss = 0
        columns = [
            self.state_after(*np.split(move, cuts)) - self.state_after(*np.split(-move, cuts))
            for move in nudge * np.eye(self.order + self.inputs + self.freedoms)
        ]
        self.model.dof_frictionloss = friction
        jacobian = np.column_stack(columns) / (2 * nudge)
        return np.hsplit(np.where(np.abs(jacobian) < 1e-10, 0, jacobian), cuts)
