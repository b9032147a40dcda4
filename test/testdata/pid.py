"""A robot's present controller, which knows nothing of drinc: a PID on rclpy, as a lifecycle node."""

import contextlib
import time

import rclpy
from rclpy.executors import ExternalShutdownException
from rclpy.lifecycle import Node
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64

PERIOD, P, I, D, LIMIT = 0.02, 6.0, 2.0, 1.0, 5.0  # noqa: E741


class PID(Node):
    def __init__(self) -> None:
        super().__init__("pid")
        self.setpoint = self.integral = self.last = 0.0
        self.effort = self.create_lifecycle_publisher(Float64, "pid/effort", 10)
        self.error = self.create_publisher(Float64, "pid/error", 10)
        self.trigger_configure()
        self.trigger_activate()
        while not (self.effort.get_subscription_count() and self.error.get_subscription_count()):
            time.sleep(0.01)
        self.create_subscription(Float64, "setpoint", lambda m: setattr(self, "setpoint", m.data), 10)
        self.create_subscription(JointState, "joint_states", self.step, 10)

    def step(self, message: JointState) -> None:
        position = message.position[0]
        error, speed = self.setpoint - position, (position - self.last) / PERIOD
        self.last, self.integral = position, max(-LIMIT, min(LIMIT, self.integral + I * error * PERIOD))
        self.effort.publish(Float64(data=max(-LIMIT, min(LIMIT, P * error + self.integral - D * speed))))
        self.error.publish(Float64(data=error))


rclpy.init()
with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
    rclpy.spin(PID())
