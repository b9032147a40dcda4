"""Write a bag that, like Humble's, does not define its types. Each command comes 0.9 periods late."""

import sqlite3
import sys
from pathlib import Path

from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

WHEEL, EFFORT = "rig/msg/Wheel", "std_msgs/msg/Float64"

store = get_typestore(Stores.ROS2_HUMBLE)
store.register(get_types_from_msg("uint8 mode\nfloat64 speed", WHEEL))
folder = Path(sys.argv[1])
with Writer(folder, version=9, storage_plugin=StoragePlugin.SQLITE3) as writer:
    wheel = writer.add_connection("/wheel", WHEEL, typestore=store)
    effort = writer.add_connection("/effort", EFFORT, typestore=store)
    for step in range(21):
        time = 10**9 + step * 20_000_000
        writer.write(wheel, time, store.serialize_cdr(store.types[WHEEL](1, 2.0), WHEEL))
        writer.write(effort, time + 18_000_000, store.serialize_cdr(store.types[EFFORT](1.0), EFFORT))
with sqlite3.connect(next(folder.glob("*.db3"))) as database:
    database.execute("DROP TABLE message_definitions")
