// Answer each JointState with its first position, in a bare loop on rcl.
#include <stdio.h>
#include <stdlib.h>

#include <rcl/error_handling.h>
#include <rcl/rcl.h>
#include <sensor_msgs/msg/joint_state.h>
#include <std_msgs/msg/float64.h>

static void check(rcl_ret_t code) {
  if (code == RCL_RET_OK) return;
  fprintf(stderr, "%s\n", rcl_get_error_string().str);
  exit(1);
}

int main(int argc, const char *const *argv) {
  rcl_allocator_t allocator = rcl_get_default_allocator();
  rcl_init_options_t options = rcl_get_zero_initialized_init_options();
  rcl_context_t context = rcl_get_zero_initialized_context();
  check(rcl_init_options_init(&options, allocator));
  check(rcl_init(argc, argv, &options, &context));

  rcl_node_t node = rcl_get_zero_initialized_node();
  rcl_node_options_t node_options = rcl_node_get_default_options();
  check(rcl_node_init(&node, "echo", "", &context, &node_options));

  rcl_publisher_t publisher = rcl_get_zero_initialized_publisher();
  rcl_publisher_options_t out = rcl_publisher_get_default_options();
  check(rcl_publisher_init(&publisher, &node, ROSIDL_GET_MSG_TYPE_SUPPORT(std_msgs, msg, Float64), "cmd_force", &out));

  rcl_subscription_t subscription = rcl_get_zero_initialized_subscription();
  rcl_subscription_options_t in = rcl_subscription_get_default_options();
  in.qos = rmw_qos_profile_sensor_data;
  check(rcl_subscription_init(&subscription, &node, ROSIDL_GET_MSG_TYPE_SUPPORT(sensor_msgs, msg, JointState), "joint_states", &in));

  rcl_wait_set_t waiting = rcl_get_zero_initialized_wait_set();
  check(rcl_wait_set_init(&waiting, 1, 0, 0, 0, 0, 0, &context, allocator));
  sensor_msgs__msg__JointState *joints = sensor_msgs__msg__JointState__create();
  for (;;) {
    check(rcl_wait_set_clear(&waiting));
    check(rcl_wait_set_add_subscription(&waiting, &subscription, NULL));
    if (rcl_wait(&waiting, -1) != RCL_RET_OK || rcl_take(&subscription, joints, NULL, NULL) != RCL_RET_OK) continue;
    std_msgs__msg__Float64 command = {joints->position.data[0]};
    check(rcl_publish(&publisher, &command, NULL));
  }
}
