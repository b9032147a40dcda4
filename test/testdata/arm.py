"""A level arm of two links in MuJoCo, under gusts.

It is heavier than arm.yaml says, and its motors are weak and lag. It prints a line of noisy angles and the
true state, and moves on by a period for each line of commands that it reads.
"""

import sys

import mujoco
import numpy as np

PERIOD, SUBSTEPS = 0.01, 4
MASS, GAIN, LAG = 1.2, 0.85, 0.02
MOTOR = f'gear="{0.05 * GAIN}" dyntype="filterexact" dynprm="{LAG}"'
ARM = f"""
<mujoco>
  <compiler angle="radian"/>
  <option timestep="{PERIOD / SUBSTEPS}" integrator="RK4"/>
  <worldbody>
    <body>
      <joint name="shoulder" axis="0 0 1" damping="0.01"/>
      <inertial pos="0.06 0 0" mass="{0.042 * MASS}" diaginertia="2e-6 {63e-6 * MASS} {63e-6 * MASS}"/>
      <body pos="0.12 0 0" euler="0 0 1.2">
        <joint name="elbow" axis="0 0 1" damping="0.01"/>
        <inertial pos="0.057 0 0" mass="{0.04 * MASS}" diaginertia="2e-6 {58e-6 * MASS} {58e-6 * MASS}"/>
      </body>
    </body>
  </worldbody>
  <actuator><general joint="shoulder" {MOTOR}/><general joint="elbow" {MOTOR}/></actuator>
</mujoco>"""
STEADY, GUST, GUST_SECONDS, SENSOR_NOISE = np.array([0.003, 0]), np.array([0.004, 0.002]), 1, 2e-4

model = mujoco.MjModel.from_xml_string(ARM)
data = mujoco.MjData(model)
random = np.random.default_rng(1)
gust, keep = np.zeros(2), np.exp(-PERIOD / GUST_SECONDS)
while True:
    print(*(data.qpos + random.normal(0, SENSOR_NOISE, 2)), *data.qpos, *data.qvel, flush=True)
    if not (line := sys.stdin.readline()):
        break
    gust = keep * gust + np.sqrt(1 - keep**2) * random.normal(0, GUST)
    data.ctrl, data.qfrc_applied = [float(word) for word in line.split()], STEADY + gust
    mujoco.mj_step(model, data, SUBSTEPS)
