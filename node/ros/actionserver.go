//go:build ros

package ros

// #include "binding.h"
import "C"

import (
	"errors"
	"fmt"
	"time"
	"unsafe"
)

// ServeAction offers an action. Both functions are callbacks, so they must not block.
//
// accept rejects a goal by returning an error, which is logged, as ROS has no way to tell the client
// why. If accept is nil, every goal is accepted. start then begins the work, which must end, at once
// or later, with the handle's Succeed or Abort. The result is kept for a quarter of an hour.
func ServeAction[Goal, Feedback, Result any](n *Node, name, typeName string, accept func(*Goal) error, start func(*Goal, *GoalHandle[Feedback, Result])) error {
	var t actionType[Goal, Feedback, Result]
	if err := t.load(typeName); err != nil {
		return err
	}
	table := &goalTable[Feedback, Result]{node: n, name: name, keep: resultLifetime}
	answer := func(request *goalRequest[Goal], reply func(*goalResponse)) {
		var err error
		switch {
		case table.knows(request.GoalID):
			err = errors.New("an earlier goal has the same identifier")
		case accept != nil:
			err = accept(&request.Goal)
		}
		if err != nil {
			n.Warnf("%s rejected a goal: %v", name, err)
			reply(&goalResponse{})
			return
		}
		handle := table.add(request.GoalID)
		reply(&goalResponse{true, handle.info.Stamp})
		start(&request.Goal, handle)
	}
	if err := n.change(func() error { return t.serve(table, answer) }); err != nil {
		return fmt.Errorf("cannot offer the action %q: %w", name, err)
	}
	return nil
}

// serve makes rcl's server, and connects it to the table. Call it within change.
func (t *actionType[Goal, Feedback, Result]) serve(table *goalTable[Feedback, Result], answer func(*goalRequest[Goal], func(*goalResponse))) error {
	n := table.node
	a := &n.memory
	newPort := func() port {
		return port{node: n, name: table.name, signal: n.loop.newSignal(a), nothing: C.RCL_RET_ACTION_SERVER_TAKE_FAILED}
	}
	goals := &server[goalRequest[Goal], goalResponse]{serviceType: t.goal, port: newPort()}
	cancels := &server[cancelRequest, cancelResponse]{serviceType: t.cancel, port: newPort()}
	results := &server[resultRequest, resultResponse[Result]]{serviceType: t.result, port: newPort()}
	h, err := n.newActionServer(table.name, t.support)
	if err != nil {
		return err
	}

	type (
		id      = *C.rmw_request_id_t
		pointer = unsafe.Pointer
	)
	goals.listen = func(f C.rcl_event_callback_t, data pointer) C.rcl_ret_t {
		return C.rcl_action_server_set_goal_service_callback(h, f, data)
	}
	goals.receive = func(i id, m pointer) C.rcl_ret_t { return C.rcl_action_take_goal_request(h, i, m) }
	goals.respond = func(i id, m pointer) C.rcl_ret_t { return C.rcl_action_send_goal_response(h, i, m) }
	cancels.listen = func(f C.rcl_event_callback_t, data pointer) C.rcl_ret_t {
		return C.rcl_action_server_set_cancel_service_callback(h, f, data)
	}
	cancels.receive = func(i id, m pointer) C.rcl_ret_t { return C.rcl_action_take_cancel_request(h, i, m) }
	cancels.respond = func(i id, m pointer) C.rcl_ret_t { return C.rcl_action_send_cancel_response(h, i, m) }
	results.listen = func(f C.rcl_event_callback_t, data pointer) C.rcl_ret_t {
		return C.rcl_action_server_set_result_service_callback(h, f, data)
	}
	results.receive = func(i id, m pointer) C.rcl_ret_t { return C.rcl_action_take_result_request(h, i, m) }
	results.respond = func(i id, m pointer) C.rcl_ret_t { return C.rcl_action_send_result_response(h, i, m) }
	table.publishFeedback = t.feedback.sender(n, func(m pointer) C.rcl_ret_t { return C.rcl_action_publish_feedback(h, m) })
	table.publishStatus = t.status.sender(n, func(m pointer) C.rcl_ret_t { return C.rcl_action_publish_status(h, m) })

	if err := errors.Join(results.start(table.result), cancels.start(table.cancel), goals.start(answer)); err != nil {
		return err
	}
	n.farewells = append(n.farewells, func(deadline time.Time) {
		table.abortAll()
		// A client that has yet to ask for its result would otherwise wait for ever.
		for time.Now().Before(deadline) {
			if n.poll(results.source) {
				continue
			}
			if !table.hasUnclaimed() {
				return
			}
			time.Sleep(time.Millisecond)
		}
	})
	return nil
}

func (n *Node) newActionServer(name string, support *C.rosidl_action_type_support_t) (*C.rcl_action_server_t, error) {
	a := &n.memory
	clock, allocator := allocate[C.rcl_clock_t](a), C.rcutils_get_default_allocator()
	if err := check(func() C.rcl_ret_t { return C.rcl_steady_clock_init(clock, &allocator) }); err != nil {
		return nil, err
	}
	a.finalize(func() C.rcl_ret_t { return C.rcl_clock_fini(clock) })

	handle, options := allocate[C.rcl_action_server_t](a), C.rcl_action_server_get_default_options()
	options.goal_service_qos.depth, options.cancel_service_qos.depth, options.result_service_qos.depth = serviceDepth, serviceDepth, serviceDepth
	if err := check(func() C.rcl_ret_t {
		return C.rcl_action_server_init(handle, n.handle, clock, support, n.rclName(name), &options)
	}); err != nil {
		return nil, err
	}
	a.finalize(func() C.rcl_ret_t { return C.rcl_action_server_fini(handle, n.handle) })
	return handle, nil
}

// sender returns a function that encodes a T and hands it to rcl.
func (m mapping[T]) sender(n *Node, send func(unsafe.Pointer) C.rcl_ret_t) func(*T) error {
	return func(value *T) error {
		var a arena
		defer a.free()
		message := m.newMessage(&a)
		if err := m.encode(message, value); err != nil {
			return err
		}
		return n.call(func() C.rcl_ret_t { return send(message.data) })
	}
}
