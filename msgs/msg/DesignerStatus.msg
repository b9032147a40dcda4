# How much is recorded, and what the designer does. Latched; sent on each change
# and once a second.

builtin_interfaces/Time stamp

bool recording  # false while paused
uint64 steps    # in the record
uint64 runs     # unbroken runs in the record
uint64 capacity # steps that the record can hold
float64 seconds # steps times the period

bool solving
string progress  # of the solve under way
string result    # the last design's message
uint64 designs   # designs that the controller has accepted from this node

# Recent noise against the noise that the running design was made for: a lower
# bound on their squared distance, in the units of the certificate's `radius`.
# Only channels that have changed beyond chance count, so it is 0 while all is well.
# Both are NaN under LQG, and `noise_distance` is until enough is recorded.
float64 noise_distance
float64 radius
float64 cost_ratio  # recent mean cost over its certified bound; NaN likewise
bool drifted        # noise or cost is beyond the certificate, by more than chance explains

string storage_error  # empty while the record can be stored

string tuning          # the phase of designer/tune; empty while there is no goal
string robot_changed   # how the robot differs from the running design's model; or empty
string probing_needed  # why the designer cannot go on without probing; or empty
