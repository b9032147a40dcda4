# What the controller runs, why, and how well. Latched; sent on each change and
# once a second.

string INACTIVE="inactive"    # lifecycle state other than active
string WAITING="waiting"      # active, and no measurement has come yet
string RUNNING="running"
string TIMED_OUT="timed_out"  # the safe command is out; resumes when data is back
string LISTENING="listening"  # measurements come, and another controller drives the robot

string HANDOVER_RELEASED="released"  # the other controller has the robot
string HANDOVER_ENGAGING="engaging"
string HANDOVER_ENGAGED="engaged"
string HANDOVER_RELEASING="releasing"

string TRIAL_NONE="none"  # no design has been on trial since the node started
string TRIAL_RUNNING="running"
string TRIAL_PASSED="passed"
string TRIAL_FAILED="failed"  # also when a rollback on request or another load cut it short

builtin_interfaces/Time stamp
string state  # one of the constants

string active    # "lqg", or the running design's identifier
string previous  # what a rollback returns to; empty if there is nothing
string reason    # why `active` runs
float64 fade     # share of `active` in the command, from 0 to 1

Certificate certificate  # of the running design; all zero under LQG
string details           # the certificate as JSON, less support and tails; empty under LQG
bool certified           # the certificate covers what the loop does now
string caveat            # if it does not, why
float64 cost             # recent mean cost per step, to set beside `objective`

float64[] reference     # the wanted y, in published units
string reference_error  # why the last reference was refused, or where the robot stops short of it

# Counts since the node started.
uint64 steps
uint64 clamped_steps
uint64 bridged_steps
uint64 timeouts
uint64 swaps
uint64 rollbacks

string storage_error  # empty while designs can be stored

# How long the running design's loop remembers a disturbance: its horizon, or
# until a thousandth of its response's energy is left. 0 under LQG.
uint64 settling_steps
bool on_probation      # the running design is on trial

# The facts that `certified` is held to, from the measured states or else from
# their estimate. The rate and the ratio are recent means since the last swap,
# and NaN until there is a step to take them from.
uint64 violated_steps   # steps beyond one of this node's limits, since it started
float64 violation_rate  # to set beside limits.risk
float64 cost_ratio      # cost over its certified bound, once the loop has settled

bool probing          # controller/probe is at work: it listens, and then adds its signal
bool probe_settled    # it has reached its size
float64[] probe_size  # its amplitude on each command, in published units
string probe_note     # what bounds its size, or why it stopped

# The latest trial of a new design. `reason` says why one failed. The costs are
# means per step, without probing, and NaN until they have been measured.
string trial         # one of the constants
string trial_design  # the identifier of that design
float64 cost_before  # under the controller that it replaces
float64 cost_after   # under the design, by the same estimator and weights

string handover  # one of the constants in listen mode, and otherwise empty
