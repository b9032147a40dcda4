//go:build ros

package ros

// #include "binding.h"
import "C"

// QoS is a topic's quality of service. The zero value is the default of ROS: reliable, volatile, and
// keeping the last 10 messages.
type QoS struct {
	Depth      int  // messages kept; 0 means 10
	BestEffort bool // a best-effort subscription hears both kinds of publisher
	Latched    bool // transient local: a late subscription gets the last messages too
}

// applyTo changes one of rcl's default profiles.
func (q QoS) applyTo(profile *C.rmw_qos_profile_t) {
	if q.Depth > 0 {
		profile.depth = C.size_t(q.Depth)
	}
	if q.BestEffort {
		profile.reliability = C.RMW_QOS_POLICY_RELIABILITY_BEST_EFFORT
	}
	if q.Latched {
		profile.durability = C.RMW_QOS_POLICY_DURABILITY_TRANSIENT_LOCAL
	}
}

func qosOf(profile *C.rmw_qos_profile_t) QoS {
	return QoS{
		BestEffort: profile.reliability == C.RMW_QOS_POLICY_RELIABILITY_BEST_EFFORT,
		Latched:    profile.durability == C.RMW_QOS_POLICY_DURABILITY_TRANSIENT_LOCAL,
	}
}

// qosClash says why a subscription does not hear a publisher, or returns "".
func qosClash(publisher, subscription QoS) string {
	switch {
	case publisher.BestEffort && !subscription.BestEffort:
		return "the publisher is best-effort and the subscription reliable"
	case subscription.Latched && !publisher.Latched:
		return "the publisher is volatile and the subscription transient-local"
	}
	return ""
}
