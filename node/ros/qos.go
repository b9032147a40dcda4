//go:build ros

package ros

// #include "binding.h"
import "C"

import "math"

// QoS is a topic's quality of service. The zero value is the default of ROS: reliable, volatile, and
// keeping the last 10 messages.
type QoS struct {
	Depth      int  // messages kept; 0 means 10
	BestEffort bool // a best-effort subscription hears both kinds of publisher
	Latched    bool // transient local: a late subscription gets the last messages too
	Foreign    bool // a subscription does not hear its own node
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

// terms is the part of a QoS profile that decides whether two endpoints connect.
type terms struct {
	bestEffort, latched bool
	// drinc's endpoints neither offer nor ask for a deadline or a proof of liveliness.
	deadline, liveliness bool
}

func (q QoS) terms() terms { return terms{bestEffort: q.BestEffort, latched: q.Latched} }

func termsOf(profile *C.rmw_qos_profile_t) terms {
	return terms{
		bestEffort: profile.reliability == C.RMW_QOS_POLICY_RELIABILITY_BEST_EFFORT,
		latched:    profile.durability == C.RMW_QOS_POLICY_DURABILITY_TRANSIENT_LOCAL,
		deadline:   isFinite(profile.deadline),
		liveliness: isFinite(profile.liveliness_lease_duration) || profile.liveliness == C.RMW_QOS_POLICY_LIVELINESS_MANUAL_BY_TOPIC,
	}
}

// isFinite knows each way to say "never": zero, DDS's greatest second, and rmw's.
func isFinite(t C.rmw_time_t) bool { return (t.sec > 0 || t.nsec > 0) && t.sec < math.MaxInt32 }

// qosClash says why a subscription does not hear a publisher, or returns "".
func qosClash(publisher, subscription terms) string {
	switch {
	case publisher.bestEffort && !subscription.bestEffort:
		return "the publisher is best-effort and the subscription reliable"
	case subscription.latched && !publisher.latched:
		return "the publisher is volatile and the subscription transient-local"
	case subscription.deadline && !publisher.deadline:
		return "the subscription asks for a deadline and the publisher offers none"
	case subscription.liveliness && !publisher.liveliness:
		return "the subscription asks for a liveliness that the publisher does not offer"
	}
	return ""
}
