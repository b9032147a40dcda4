"""Write the tests' bags into the folder given, with the rosbags package.

In each, step k has y = k, u = 1000 + k and, where there are states, x = (-k, k/1000).
"""

import math
import random
import sqlite3
import sys
from pathlib import Path

import lz4.frame
import numpy as np
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

STEPS = 100
MS = 1_000_000
PERIOD = 20 * MS
START = 1_700_000_000 * 1000 * MS

RIG = {
    "Values": "string[] interface_names\nfloat32[] values",
    "State": "int8 MODE = 1\nbool on\nstring<=9 label\nfloat64[] none\nint16[3] raw\n"
    "string[] joint_names\nValues[<=4] joints",
}

store = get_typestore(Stores.ROS2_JAZZY)
definitions = Path(sys.argv[1]) / "rig/msg"
definitions.mkdir(parents=True)
for name, text in RIG.items():
    store.register(get_types_from_msg(text, f"rig/msg/{name}"))
    (definitions / f"{name}.msg").write_text(text)


def make(kind, *fields):
    return store.types[kind.replace("/", "/msg/")](*fields)


def stamp(time):
    return make("builtin_interfaces/Time", *divmod(time, 1000 * MS))


def header(time):
    return make("std_msgs/Header", stamp(time), "base")


def joints(time, positions):
    values, none = np.array(list(positions.values()), dtype=float), np.array([])
    return make("sensor_msgs/JointState", header(time), list(positions), values, none, none)


def odometry(time, x, yaw):
    turn = make("geometry_msgs/Quaternion", 0, 0, math.sin(yaw / 2), math.cos(yaw / 2))
    pose = make("geometry_msgs/Pose", make("geometry_msgs/Point", 0, 0, 0), turn)
    twist = make("geometry_msgs/Twist", *(make("geometry_msgs/Vector3", v, 0, 0) for v in (x, 0)))
    pose = make("geometry_msgs/PoseWithCovariance", pose, np.zeros(36))
    twist = make("geometry_msgs/TwistWithCovariance", twist, np.zeros(36))
    return make("nav_msgs/Odometry", header(time), "child", pose, twist)


def array(value):
    layout = make("std_msgs/MultiArrayLayout", [make("std_msgs/MultiArrayDimension", "y", 1, 1)], 0)
    return make("std_msgs/Float64MultiArray", layout, np.array([value], dtype=float))


def force(k):
    return make("std_msgs/Float64", 1000 + k)


def robot(namespace="", steps=range(STEPS)):
    """One message a period on each topic, with a second publisher of other joints."""
    jitter = random.Random(1)
    for k in steps:
        time = START + k * PERIOD
        logged = time + jitter.randrange(MS // 10, MS // 5)
        positions = {"slider": k, "hinge": -1} if k % 2 else {"hinge": -1, "slider": k}
        yield logged, namespace + "/joint_states", joints(time, positions)
        yield logged + 1, namespace + "/joint_states", joints(time + MS, {"wheel": 7})
        # Now and then the recorder gets a command before its measurement.
        yield logged + (-1000 if k % 10 == 5 else 300_000), namespace + "/cmd_force", force(k)
        yield logged + 3 * MS, namespace + "/odom", odometry(time, -k, k / 1000)
        yield logged, "/chatter", make("std_msgs/String", "x" * 2000)


def fast():
    """A 1 kHz sensor. After a pause the controller resumes on another grid."""
    for first, steps in ((7, range(50)), (1413, range(50, STEPS))):
        for ms in range(first - 7, first + 1000):
            time, k = START + ms * MS, steps[0] + (ms - first) / 20
            yield time + 100_000, "/joint_states", joints(time, {"slider": k})
            if k in steps:
                yield time + 400_000, "/cmd_force", force(k)


def simulated():
    """Unstamped messages from a simulator in lock-step at ten times real time."""
    for k in range(STEPS):
        logged = START + k * 2 * MS
        yield logged, "/clock", make("rosgraph_msgs/Clock", stamp((k + 1) * PERIOD))
        yield logged + 1000, "/measurement", array(k)
        yield logged + 1_900_000, "/command", array(1000 + k)


def custom():
    for k in range(STEPS):
        values = [make("rig/Values", ["effort", "position"], np.float32([5, v])) for v in (9, k)]
        fields = True, "rig", np.array([]), np.int16([1, 2, 3]), ["hinge", "slider"], values
        yield START + k * PERIOD, "/rig", make("rig/State", *fields)
        yield START + k * PERIOD + 300_000, "/cmd_force", force(k)


def write(name, messages, plugin=StoragePlugin.MCAP, mode=CompressionMode.NONE):
    writer = Writer(Path(sys.argv[1]) / name, version=9, storage_plugin=plugin)
    writer.set_compression(mode, CompressionFormat.ZSTD)
    with writer:
        if name == "lz4":  # rosbags reads lz4, but has no setting to write it
            writer.storage.compression, writer.storage.compressor = "lz4", lz4.frame.compress
        connections = {}
        for time, topic, message in sorted(messages, key=lambda m: m[0]):
            kind = message.__msgtype__
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, kind, typestore=store)
            data = store.serialize_cdr(message, kind, little_endian=name != "big-endian")
            writer.write(connections[topic], time, data)


for name in ("mcap", "lz4", "big-endian"):
    write(name, robot())
write("zstd", robot(), mode=CompressionMode.STORAGE)
write("mcap-file-zstd", robot(), mode=CompressionMode.FILE)
for name in ("sqlite", "humble"):
    write(name, robot(), StoragePlugin.SQLITE3)
write("custom-humble", custom(), StoragePlugin.SQLITE3)
for name in ("humble", "custom-humble"):
    with sqlite3.connect(Path(sys.argv[1]) / name / f"{name}.db3") as database:
        database.execute("DROP TABLE message_definitions")
write("sqlite-file-zstd", robot(), StoragePlugin.SQLITE3, CompressionMode.FILE)
write("sqlite-message-zstd", robot(), StoragePlugin.SQLITE3, CompressionMode.MESSAGE)
write("part_9", robot(steps=range(40)))
write("part_10", robot(steps=range(40, STEPS)))
write("namespaced", robot("/a"))
write("two-robots", [*robot("/a", range(10)), *robot("/b")])
write("lost-sample", robot(steps=[k for k in range(STEPS) if k != 60]))
write("fast", fast())
write("simulated", simulated())
write("custom", custom())
