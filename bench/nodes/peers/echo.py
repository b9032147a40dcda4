"""Answer each JointState with its first position, on rclpy."""

import contextlib

import rclpy
from rclpy.executors import ExternalShutdownException, SingleThreadedExecutor
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64

rclpy.init()
node = rclpy.create_node("echo", start_parameter_services=False)
publisher = node.create_publisher(Float64, "cmd_force", 10)
command = Float64()


def answer(joints: JointState) -> None:
    command.data = joints.position[0]
    publisher.publish(command)


node.create_subscription(JointState, "joint_states", answer, qos_profile_sensor_data)
executor = SingleThreadedExecutor()
executor.add_node(node)
with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
    executor.spin()
