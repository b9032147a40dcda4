# The discrete model x' = A x + B u + w, y = C x + D u + v. Matrices are row by row.

uint32 states   # n
uint32 inputs   # m
uint32 outputs  # p
float64[] a     # n by n
float64[] b     # n by m
float64[] c     # p by n
float64 period  # seconds
uint32 delay    # whole periods between a command and its effect

float64[] d      # p by m; empty without feedthrough
uint32[] delays  # one for each input, in place of `delay`; or empty
