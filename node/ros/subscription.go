//go:build ros

package ros

// #include "binding.h"
import "C"

import (
	"fmt"
	"time"
	"unsafe"
)

// A Subscription listens to a topic until its node is closed.
type Subscription struct {
	endpoint
	handle   *C.rcl_subscription_t
	info     *C.rmw_message_info_t
	message  *Message
	callback func(*Message)
}

// SubscribeMessages calls back with each message on a topic. The message is valid during the call only.
func (n *Node) SubscribeMessages(topic string, t *Type, qos QoS, callback func(*Message)) (*Subscription, error) {
	s := &Subscription{endpoint: endpoint{node: n, typ: t, qos: qos}, callback: callback}
	err := n.change(func() error {
		a := &n.memory
		signal := n.loop.newSignal(a)
		s.handle, s.info, s.message = allocate[C.rcl_subscription_t](a), allocate[C.rmw_message_info_t](a), t.newMessage(a)
		options := C.rcl_subscription_get_default_options()
		qos.applyTo(&options.qos)
		options.rmw_subscription_options.ignore_local_publications = C.bool(qos.Foreign)
		if err := check(func() C.rcl_ret_t {
			return C.rcl_subscription_init(s.handle, n.handle, t.support, n.rclName(topic), &options)
		}); err != nil {
			return err
		}
		a.finalize(func() C.rcl_ret_t { return C.rcl_subscription_fini(s.handle, n.handle) })
		s.topic = C.GoString(C.rcl_subscription_get_topic_name(s.handle))
		return n.loop.add(newSource(s.topic, signal, s.take), s.listen)
	})
	if err != nil {
		return nil, fmt.Errorf("cannot subscribe to %q: %w", topic, err)
	}
	return s, nil
}

// Subscribe calls back with each message on a topic, as a new T that the callback may keep.
func Subscribe[T any](n *Node, topic, typeName string, qos QoS, callback func(*T)) (*Subscription, error) {
	m, err := loadMapping[T](typeName)
	if err != nil {
		return nil, err
	}
	return n.SubscribeMessages(topic, m.Type, qos, func(message *Message) { callback(m.decode(message)) })
}

// Problem says in a sentence why the subscription can hear no publisher, or returns "" if it can.
func (s *Subscription) Problem() string { return s.problem(false) }

// Mismatch names a publisher that the subscription cannot hear, for its type or its QoS, or returns "".
// Unlike Problem it accepts a topic that nobody publishes.
func (s *Subscription) Mismatch() string { return s.mismatch(false) }

// Sent returns, during a callback, when its message was published, by the publisher's wall clock.
func (s *Subscription) Sent() time.Time {
	if s.info.source_timestamp <= 0 { // not every middleware notes it
		return s.message.received
	}
	return time.Unix(0, int64(s.info.source_timestamp))
}

func (s *Subscription) listen(callback C.rcl_event_callback_t, data unsafe.Pointer) C.rcl_ret_t {
	return C.rcl_subscription_set_on_new_message_callback(s.handle, callback, data)
}

func (s *Subscription) take() (bool, error) {
	took, err := takeOne(C.RCL_RET_SUBSCRIPTION_TAKE_FAILED, func() C.rcl_ret_t {
		return C.rcl_take(s.handle, s.message.data, s.info, nil)
	})
	if !took {
		return false, err
	}
	s.message.received = time.Unix(0, int64(s.info.received_timestamp))
	if s.info.received_timestamp <= 0 { // not every middleware notes it
		s.message.received = time.Now()
	}
	s.message.sender = gidOf(s.info.publisher_gid.data[:])
	s.callback(s.message)
	return true, nil
}
