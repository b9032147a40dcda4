// Wraps an exported controller for the benchmark, and times it.
#include <time.h>

#include "controller.c"

static drinc_state state;
static drinc_trajectory trajectory;

void start(void) {
  drinc_reset(&state);
  drinc_rest(&trajectory);
}

int command(const double *y, const double *references, int rows, double *u) {
  return drinc_follow(&state, &trajectory, y, references, rows, u);
}

void applied(const double *u) { drinc_applied(&state, u); }

static double processor_seconds(void) {
  struct timespec now;
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
  return now.tv_sec + 1e-9 * now.tv_nsec;
}

// Goes through a run's measurements and commands again, and notes each step's time less that of the clock.
void replay(int steps, int foreseen, const double *y, const double *references, const double *u, double *seconds) {
  double asked[DRINC_INPUTS];
  start();
  for (int t = 0; t < steps; t++) {
    double begin = processor_seconds();
    command(y + t * DRINC_OUTPUTS, references + t * DRINC_REFERENCES, foreseen ? steps - t : 1, asked);
    applied(u + t * DRINC_INPUTS);
    double end = processor_seconds();
    seconds[t] = end - begin - (processor_seconds() - end);
  }
}
