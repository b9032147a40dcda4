//go:build ros

package ros_test

import (
	"slices"
	"strings"
	"testing"

	"drinc/node/ros"
	"drinc/test/rostest"
)

func TestEachMessageLeadsToItsPublisher(t *testing.T) {
	n, other := newNode(t), newNode(t)
	typ, topic := must(ros.LoadType(numberType)), n.Namespace()+"/words"
	senders := make(rostest.Inbox[ros.GID], 2)
	s := must(n.SubscribeMessages(topic, typ, latched, func(m *ros.Message) {
		sender := m.Sender()
		senders <- &sender
	}))
	rostest.Spin(t, n)
	own := must(n.NewMessagePublisher(topic, typ, latched))
	if rivals := own.Rivals(); len(rivals) > 0 {
		t.Errorf("the only publisher has the rivals %v", rivals)
	}
	rival := must(other.NewMessagePublisher(topic, typ, latched))
	rostest.Eventually(t, "the rival's name", func() bool {
		rivals := own.Rivals()
		return len(rivals) == 1 && rivals[0].Node == other.FullName() && rivals[0].Type == numberType
	})

	for name, p := range map[string]*ros.MessagePublisher{n.FullName(): own, other.FullName(): rival} {
		rostest.Check(t, p.Publish())
		sender, peers := *senders.Next(t), s.Publishers()
		if i := slices.IndexFunc(peers, func(p ros.Peer) bool { return p.GID == sender }); i < 0 || peers[i].Node != name {
			t.Errorf("%s sent as %v, among %v", name, sender, peers)
		}
	}
	other.Close()
	rostest.Eventually(t, "the rival to leave", func() bool { return len(own.Rivals()) == 0 })
}

func TestPeerOfAnotherTypeIsNamedBesideOneThatFits(t *testing.T) {
	n, other := newNode(t), newNode(t)
	right, wrong := must(ros.LoadType(numberType)), must(ros.LoadType(jointsType))
	topic := n.Namespace() + "/words"
	s := must(n.SubscribeMessages(topic, right, ros.QoS{}, func(*ros.Message) {}))
	if mismatch := s.Mismatch(); mismatch != "" {
		t.Errorf("without publishers: %s", mismatch)
	}
	p := must(n.NewMessagePublisher(topic, right, ros.QoS{}))
	must(other.NewMessagePublisher(topic, wrong, ros.QoS{}))
	must(other.SubscribeMessages(topic, wrong, ros.QoS{}, func(*ros.Message) {}))
	rostest.Eventually(t, "both mismatches", func() bool {
		return strings.Contains(s.Mismatch(), other.FullName()+" publishes "+topic+" as "+jointsType) &&
			strings.Contains(p.Mismatch(), other.FullName()+" subscribes to "+topic+" as "+jointsType)
	})
}

func TestClockPublishersAreListed(t *testing.T) {
	n := newNode(t, "-p", "use_sim_time:=true", "-r", "/clock:=clock")
	for range 2 {
		must(n.NewMessagePublisher("clock", must(ros.LoadType("rosgraph_msgs/Clock")), ros.QoS{}))
	}
	rostest.Eventually(t, "two clocks", func() bool { return len(n.ClockPublishers()) == 2 })
}
