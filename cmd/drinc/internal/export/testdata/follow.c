// Reads rows of y and references, and prints each step's command and whether it stops short.
// In the first half of the steps the future is known.
#include <stdio.h>
#include <string.h>

#define RIG_DECLARATIONS_ONLY
#include "filter.c"

int main(void) {
  static rig_state state;
  static double y[1000][RIG_OUTPUTS], wanted[1000 * RIG_REFERENCES];
  rig_trajectory trajectory;
  double u[RIG_INPUTS], huge[RIG_REFERENCES] = {0, 1e300};
  int steps = 0;
  while (scanf("%lf %lf %lf %lf", &y[steps][0], &y[steps][1], &wanted[2 * steps], &wanted[2 * steps + 1]) == 4) steps++;
  memset(&trajectory, 0x7f, sizeof trajectory);
  rig_rest(&trajectory);
  for (int t = 0; t < steps; t++) {
    if (rig_follow(&state, &trajectory, y[t], huge, 1, u) == 0 || rig_follow(&state, &trajectory, y[t], wanted, 0, u) == 0) return 1;
    if (rig_follow(&state, &trajectory, y[t], &wanted[2 * t], 2 * t < steps ? steps - t : 1, u) != 0) return 2;
    printf("%.17g %.17g %.17g %.17g %d\n", u[0], u[1], trajectory.y[1], trajectory.u[1], trajectory.stops_short);
  }
  return 0;
}
