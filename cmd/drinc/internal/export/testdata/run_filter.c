// Reads rows of y and applied u, and prints each step's command.
#include <stdio.h>
#include <string.h>

#define RIG_DECLARATIONS_ONLY
#include "filter.c"

int main(void) {
  rig_state state;
  double y[RIG_OUTPUTS], u[RIG_INPUTS] = {0}, applied[RIG_INPUTS];
  memset(&state, 0x7f, sizeof state);
  rig_reset(&state);
  for (;;) {
    for (int j = 0; j < RIG_OUTPUTS + RIG_INPUTS; j++) {
      if (scanf("%lf", j < RIG_OUTPUTS ? &y[j] : &applied[j - RIG_OUTPUTS]) != 1) return 0;
    }
    if (rig_step(&state, y, u) != 0) {
      puts("refused");
      continue;
    }
    printf("%.17g %.17g\n", u[0], u[1]);
    if (applied[0] != u[0] || applied[1] != u[1]) rig_applied(&state, applied);
  }
}
