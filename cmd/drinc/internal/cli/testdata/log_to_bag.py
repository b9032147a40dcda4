"""Write a log of the paper's plant as the bag that its default topics would give."""

import csv
import sys
from pathlib import Path

import numpy as np
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

ARRAY = "std_msgs/msg/Float64MultiArray"
TOPICS = {"/measurement": ["y1"], "/state": ["x1", "x2"], "/command": ["u1"]}

store = get_typestore(Stores.ROS2_JAZZY)
layout = store.types["std_msgs/msg/MultiArrayLayout"]([], 0)
with Writer(sys.argv[2], version=9, storage_plugin=StoragePlugin.MCAP) as writer:
    connections = [writer.add_connection(topic, ARRAY, typestore=store) for topic in TOPICS]
    for step, row in enumerate(csv.DictReader(Path(sys.argv[1]).read_text().splitlines())):
        for order, connection in enumerate(connections):
            message = store.types[ARRAY](layout, np.array([float(row[c]) for c in TOPICS[connection.topic]]))
            time = 10**9 + step * 20_000_000 + order * 100_000
            writer.write(connection, time, store.serialize_cdr(message, ARRAY))
