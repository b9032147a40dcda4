"""Load the exported filters in a folder as a user would, and print what python-control makes of them."""

import json
import os
import re
import sys
from pathlib import Path

import numpy as np
import scipy.io

import control


def run(f, steps):
    A, B, C, D, Bu, u0 = (np.array(f[name]) for name in ("A", "B", "C", "D", "Bu", "u0"))
    dt = np.asarray(f["dt"]).item()

    # The general form, with the applied command as a second input.
    general = control.ss(A - Bu @ C, np.hstack([B - Bu @ D, Bu]), C, np.hstack([D, 0 * C @ Bu]), dt)
    commands = control.forced_response(general, inputs=steps.T, squeeze=False).outputs + u0

    # The plain form in a loop with the plant, from a pulse of v1 to u.
    loop = control.feedback(control.ss(A, B, C, D, dt), control.ss(f["Ap"], f["Bp"], f["Cp"], 0, dt), sign=1)
    pulse = np.zeros((loop.ninputs, len(steps)))
    pulse[0, 0] = 1
    response = control.forced_response(loop, inputs=pulse, squeeze=False).outputs
    return {"Period": dt, "Commands": commands.T.tolist(), "Pulse": response.T.tolist()}


(manuals_example,) = re.findall(r"```python\n(.*?)```", Path(sys.argv[2]).read_text("utf-8"), re.S)
os.chdir(sys.argv[1])
exec(manuals_example, {})

steps = np.array(json.loads(Path("steps.json").read_text()))  # rows of [y, applied u]
files = {"filter.json": json.loads(Path("filter.json").read_text())}
files["filter.mat"] = scipy.io.loadmat("filter.mat")
json.dump({name: run(content, steps) for name, content in files.items()}, sys.stdout)
