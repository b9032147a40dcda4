// The little that Go cannot do itself: call function pointers and variadic functions, and be
// called from a middleware thread without entering the Go runtime.
#ifndef DRINC_BINDING_H
#define DRINC_BINDING_H

#include <semaphore.h>
#include <stdlib.h>

#include <rcl/error_handling.h>
#include <rcl/graph.h>
#include <rcl/rcl.h>
#include <rcl_action/rcl_action.h>
#include <rosidl_typesupport_introspection_c/field_types.h>
#include <rosidl_typesupport_introspection_c/message_introspection.h>

typedef rosidl_typesupport_introspection_c__MessageMember drinc_member;
typedef rosidl_typesupport_introspection_c__MessageMembers drinc_members;

// drinc_type_support calls a type support getter of a library. It returns NULL if either is
// missing, and leaves the reason in dlerror.
const void *drinc_type_support(const char *library, const char *getter);

void drinc_message_init(const drinc_members *type, void *message);
void drinc_message_fini(const drinc_members *type, void *message);
bool drinc_resize(const drinc_member *member, void *sequence, size_t size);

void drinc_log(int severity, const char *logger, const char *text);

// A drinc_signal tells Spin how many items have reached one subscription, service or client.
typedef struct {
  sem_t *wake;
  uint64_t events;
} drinc_signal;

// drinc_notify is the rcl_event_callback_t of a drinc_signal.
void drinc_notify(const void *signal, size_t events);

// drinc_wait sleeps until wake is posted, for at most the given time.
void drinc_wait(sem_t *wake, int64_t nanoseconds);

#endif
