# One step of the controller. Values are deviations from the operating point,
# with angles wrapped, and are always finite.

builtin_interfaces/Time stamp  # of the measurement that triggered the step

# Two steps are one period apart exactly when they share `run` and their
# `index` differs by one. `run` is an identifier, not a counter. A step whose
# measurement was lost, or whose command was late, has an index but no message.
uint64 run
uint64 index

string plant  # fingerprint of the model that the controller runs on

float64[] y  # measurements
float64[] u  # commands as applied, after clamps and rate limits
float64[] x  # states at this same step; empty when they are not known

bool clamped  # u is not what the control law asked for

# The step's estimated cost, measured from the setpoint. It is 0 where that says
# nothing about the running design: in a fade, or while recovering from a fault.
float64 cost

# The u that the plant got at the steps just before this one in the run, oldest
# first: all since the last message, and some more in case that was lost.
float64[] past_u

bool probed  # u includes the probe
bool listened  # u is another controller's: the mean of what the actuator held
