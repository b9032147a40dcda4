# What a design guarantees for every noise distribution within `radius` of the
# record that it was made from.

float64 objective    # bound on the expected cost per step, with the regularisation
float64 cvar_bound   # at most 0 when the limits hold; NaN without limits
bool tight           # some distribution within the radius reaches `objective`
float64 radius       # squared 2-Wasserstein distance
float64 disk_margin  # alpha, of the loop at the plant's input
