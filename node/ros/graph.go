//go:build ros

package ros

// #include "binding.h"
import "C"

import (
	"fmt"
	"path"
	"unsafe"
)

// An endpoint is what publishers and subscriptions share.
type endpoint struct {
	node  *Node
	topic string
	typ   *Type
	qos   QoS
}

// A peer is someone's publisher or subscription, as the ROS graph shows it.
type peer struct {
	node, typeName string
	qos            QoS
}

// Topic returns the topic's full name, after remapping.
func (e *endpoint) Topic() string { return e.topic }

func (e *endpoint) problem(publishing bool) string {
	verb := "publishes"
	if publishing {
		verb = "subscribes to"
	}
	peers := e.node.peers(e.topic, publishing)
	if len(peers) == 0 {
		return fmt.Sprintf("nobody %s %s%s", verb, e.topic, e.suggestion(publishing))
	}
	var problem string
	for _, p := range peers {
		clash := qosClash(p.qos, e.qos)
		if publishing {
			clash = qosClash(e.qos, p.qos)
		}
		switch {
		case p.typeName != e.typ.name:
			problem = fmt.Sprintf("%s %s %s as %s, not %s", p.node, verb, e.topic, p.typeName, e.typ.name)
		case clash != "":
			problem = fmt.Sprintf("%s %s %s, but %s", p.node, verb, e.topic, clash)
		default:
			return ""
		}
	}
	return problem
}

// suggestion names a topic that differs by its namespace only, the commonest cause of silence.
func (e *endpoint) suggestion(publishing bool) string {
	for _, topic := range e.node.topics() {
		if path.Base(topic) == path.Base(e.topic) && len(e.node.peers(topic, publishing)) > 0 {
			return " (there is " + topic + ")"
		}
	}
	return ""
}

// peers lists a topic's subscriptions or publishers. A failure shows as none.
func (n *Node) peers(topic string, subscriptions bool) (peers []peer) {
	_ = n.call(func() C.rcl_ret_t {
		var a arena
		defer a.free()
		list, allocator := allocate[C.rcl_topic_endpoint_info_array_t](&a), C.rcutils_get_default_allocator()
		var code C.rcl_ret_t
		if subscriptions {
			code = C.rcl_get_subscriptions_info_by_topic(n.handle, &allocator, a.string(topic), false, list)
		} else {
			code = C.rcl_get_publishers_info_by_topic(n.handle, &allocator, a.string(topic), false, list)
		}
		if code != C.RCL_RET_OK {
			return code
		}
		for _, info := range unsafe.Slice(list.info_array, list.size) {
			peers = append(peers, peer{peerName(&info), C.GoString(info.topic_type), qosOf(&info.qos_profile)})
		}
		return C.rmw_topic_endpoint_info_array_fini(list, &allocator)
	})
	return peers
}

func peerName(info *C.rmw_topic_endpoint_info_t) string {
	name := path.Join(C.GoString(info.node_namespace), C.GoString(info.node_name))
	if !path.IsAbs(name) { // discovery has not got that far, or it is a bare DDS program
		return "a node"
	}
	return name
}

// topics lists all topics. A failure shows as none.
func (n *Node) topics() (names []string) {
	_ = n.call(func() C.rcl_ret_t {
		var a arena
		defer a.free()
		list, allocator := allocate[C.rcl_names_and_types_t](&a), C.rcutils_get_default_allocator()
		if code := C.rcl_get_topic_names_and_types(n.handle, &allocator, false, list); code != C.RCL_RET_OK {
			return code
		}
		names = goStrings(list.names.data, list.names.size)
		return C.rcl_names_and_types_fini(list)
	})
	return names
}
