# A controller file as a message. The closed loop is [x; u] = phi xi + offset.

uint32 format  # version of the controller file's format
Plant plant
uint32 horizon     # T, or without a horizon the step after which phi is cut
float64[] phi      # row by row; columns are w oldest first, then v oldest first
float64[] offset
Certificate certificate

# The rest of the controller file, as a JSON object: where the design came from,
# the further entries of its certificate and, for a design without a horizon, the
# filter that runs. The fields above take precedence.
string details
