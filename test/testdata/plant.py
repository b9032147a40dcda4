"""The paper's plant on rclpy and simulated time. It exits with 0 if the loop is what Φ says.

usage: plant.py CONTROLLER_FILE --ros-args ...
"""

import json
import sys

import numpy as np
import rclpy
from drinc.msg import ControllerStatus, DesignerStatus
from drinc.srv import Design
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64

A, B = np.array([[1.0, 1.0], [0.0, 1.0]]), np.array([0.0, 1.0])
PERIOD_NS = 20_000_000
SETTLING = 100  # steps that the controller is allowed after a start or a swap


class Plant:
    def __init__(self):
        self.node = rclpy.create_node("plant")
        self.rng = np.random.default_rng(7)
        self.x = np.zeros(2)
        self.commands, self.w, self.v, self.loop = [], [], [], []
        self.controller = self.designer = None

        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self.node.create_subscription(Float64, "cmd_force", lambda m: self.commands.append(m.data), 100)
        self.node.create_subscription(
            ControllerStatus, "controller/status", lambda m: setattr(self, "controller", m), latched
        )
        self.node.create_subscription(
            DesignerStatus, "designer/status", lambda m: setattr(self, "designer", m), latched
        )
        self.clock = self.node.create_publisher(Clock, "/clock", 1)
        self.joints = self.node.create_publisher(JointState, "joint_states", 10)
        self.design = self.node.create_client(Design, "designer/design")
        while not (self.controller and self.designer and self.design.service_is_ready()):
            rclpy.spin_once(self.node, timeout_sec=0.1)

    def step(self):
        *w, v = self.rng.uniform(0.0, 0.8, 3)
        k = len(self.loop)
        message = JointState(name=["truth", "slider"], position=[self.x[0], self.x[0] + v])
        message.velocity = [self.x[1], float("nan")]
        message.header.stamp = Time(nanoseconds=(k + 1) * PERIOD_NS).to_msg()
        while len(self.commands) == k:
            # Repeats, as from a paused simulator, must not cause further commands.
            self.clock.publish(Clock(clock=message.header.stamp))
            self.joints.publish(message)
            rclpy.spin_once(self.node, timeout_sec=0.5)
        assert len(self.commands) == k + 1, f"{len(self.commands)} commands for {k + 1} measurements"
        self.loop.append([*self.x, self.commands[k]])
        self.w.append(w)
        self.v.append(v)
        self.x = A @ self.x + B * self.commands[k] + w

    def expect(self, phi, offset):
        """Let the loop settle, then hold 50 steps against Φξ + offset."""
        phi = np.reshape(phi, (3, -1))
        taps = phi.shape[1] // 3
        for k in range(SETTLING + 50):
            self.step()
            if k >= SETTLING:
                xi = np.concatenate([np.ravel(self.w[-taps:]), self.v[-taps:]])
                np.testing.assert_allclose(self.loop[-1], phi @ xi + offset, rtol=0, atol=1e-9)


rclpy.init()
plant = Plant()
with open(sys.argv[1]) as file:
    first = json.load(file)
plant.expect(first["phi"], first["offset"])

while plant.designer.steps < 300:
    plant.step()
request = plant.design.call_async(Design.Request(horizon=12))
while not request.done():
    plant.step()
reply = request.result()
assert reply.success and reply.controller.horizon == 12, reply.message
plant.expect(reply.controller.phi, reply.controller.offset)

# A status is sent every second, and comes after any command that is still on its way.
while plant.controller.steps < len(plant.loop):
    rclpy.spin_once(plant.node)
status = plant.controller
assert len(plant.commands) == len(plant.loop) == status.steps
assert (status.swaps, status.timeouts, status.bridged_steps) == (1, 0, 0), status
