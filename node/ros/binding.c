//go:build ros

#define _GNU_SOURCE
#include "binding.h"

#include <dlfcn.h>
#include <time.h>

#include <rcutils/logging.h>

const void *drinc_type_support(const char *library, const char *getter) {
  // Never closed: the middleware keeps pointers into it.
  void *handle = dlopen(library, RTLD_LAZY);
  if (!handle) return NULL;
  const void *(*get)(void) = (const void *(*)(void))dlsym(handle, getter);
  return get ? get() : NULL;
}

void drinc_message_init(const drinc_members *type, void *message) {
  type->init_function(message, ROSIDL_RUNTIME_C_MSG_INIT_ALL);
}

void drinc_message_fini(const drinc_members *type, void *message) { type->fini_function(message); }

bool drinc_resize(const drinc_member *member, void *sequence, size_t size) {
  return member->resize_function(sequence, size);
}

void drinc_log(int severity, const char *logger, const char *text) {
  static const rcutils_log_location_t nowhere = {"", "", 0};
  rcutils_log(&nowhere, severity, logger, "%s", text);
}

void drinc_notify(const void *signal, size_t events) {
  drinc_signal *s = (drinc_signal *)signal;
  __atomic_fetch_add(&s->events, events, __ATOMIC_SEQ_CST);
  sem_post(s->wake);
}

void drinc_wait(sem_t *wake, int64_t nanoseconds) {
  struct timespec until;
  clock_gettime(CLOCK_MONOTONIC, &until);
  nanoseconds += until.tv_nsec;
  until.tv_sec += nanoseconds / 1000000000;
  until.tv_nsec = nanoseconds % 1000000000;
  sem_clockwait(wake, CLOCK_MONOTONIC, &until);
  // The caller now looks at everything, so further posts would only wake it for nothing.
  while (sem_trywait(wake) == 0) {
  }
}
