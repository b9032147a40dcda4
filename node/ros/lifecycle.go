//go:build ros

package ros

import (
	"errors"
	"fmt"
	"sync/atomic"
)

// A Transition is a change of a lifecycle node's state, by the name that ros2 lifecycle uses.
type Transition string

// The transitions that can be asked for.
const (
	Configure  Transition = "configure"
	Cleanup    Transition = "cleanup"
	Activate   Transition = "activate"
	Deactivate Transition = "deactivate"
	Shutdown   Transition = "shutdown"
)

// The parts of lifecycle_msgs that the services use. States and transitions are both labelled.
type (
	labelled struct {
		ID    uint8
		Label string
	}
	transitionDescription struct{ Transition, StartState, GoalState labelled }
	transitionsResponse   struct{ AvailableTransitions []transitionDescription }
	stateResponse         struct{ CurrentState labelled }
	statesResponse        struct{ AvailableStates []labelled }
	changeRequest         struct{ Transition labelled }
	changeResponse        struct{ Success bool }
)

var (
	unconfigured = labelled{1, "unconfigured"}
	inactive     = labelled{2, "inactive"}
	active       = labelled{3, "active"}
	finalized    = labelled{4, "finalized"}
	configuring  = labelled{10, "configuring"}
	cleaningUp   = labelled{11, "cleaningup"}
	shuttingDown = labelled{12, "shuttingdown"}
	activating   = labelled{13, "activating"}
	deactivating = labelled{14, "deactivating"}
)

// An edge of the state machine leads through a passing state, and out of it by the transition
// numbered success, or by the next number back to where it began. The numbers are rcl_lifecycle's.
type edge struct {
	id            uint8
	transition    Transition
	from, via, to labelled
	success       uint8
}

var edges = []edge{
	{1, Configure, unconfigured, configuring, inactive, 10},
	{2, Cleanup, inactive, cleaningUp, unconfigured, 20},
	{3, Activate, inactive, activating, active, 30},
	{4, Deactivate, active, deactivating, inactive, 40},
	{5, Shutdown, unconfigured, shuttingDown, finalized, 50},
	{6, Shutdown, inactive, shuttingDown, finalized, 50},
	{7, Shutdown, active, shuttingDown, finalized, 50},
}

func (e edge) start() transitionDescription {
	return transitionDescription{labelled{e.id, string(e.transition)}, e.from, e.via}
}

func (e edge) end(succeeded bool) transitionDescription {
	if succeeded {
		return transitionDescription{labelled{e.success, "transition_success"}, e.via, e.to}
	}
	back := e.from
	if e.transition == Shutdown { // there is no way back from it
		back = e.to
	}
	return transitionDescription{labelled{e.success + 1, "transition_failure"}, e.via, back}
}

// A Lifecycle is the state of a managed node.
type Lifecycle struct {
	node    *Node
	state   atomic.Pointer[labelled]
	perform func(Transition) error
	events  *Publisher[transitionDescription]
}

// ServeLifecycle offers the services behind ros2 lifecycle, starting unconfigured. perform carries
// out each transition; if it fails the state stays as it was, except that a shutdown always finalizes.
func (n *Node) ServeLifecycle(perform func(Transition) error) (*Lifecycle, error) {
	events, err := NewPublisher[transitionDescription](n, "~/transition_event", "lifecycle_msgs/msg/TransitionEvent", QoS{})
	if err != nil {
		return nil, err
	}
	l := &Lifecycle{node: n, perform: perform, events: events}
	l.state.Store(&unconfigured)

	const srv = "lifecycle_msgs/srv/"
	return l, errors.Join(
		serveAtOnce(n, "~/change_state", srv+"ChangeState", l.change),
		serveAtOnce(n, "~/get_state", srv+"GetState", func(*struct{}) stateResponse { return stateResponse{*l.state.Load()} }),
		serveAtOnce(n, "~/get_available_states", srv+"GetAvailableStates", allStates),
		serveAtOnce(n, "~/get_available_transitions", srv+"GetAvailableTransitions", l.available),
		serveAtOnce(n, "~/get_transition_graph", srv+"GetAvailableTransitions", allTransitions),
	)
}

// Active reports whether the state is active.
func (l *Lifecycle) Active() bool { return *l.state.Load() == active }

// Trigger makes a transition on the node's own behalf. Call it from a callback, or outside Spin.
func (l *Lifecycle) Trigger(t Transition) error { return l.follow(labelled{Label: string(t)}) }

// follow goes by the transition's label if it has one, as rclcpp does, and otherwise by its number.
// Each state has a number of its own for its shutdown.
func (l *Lifecycle) follow(wanted labelled) error {
	state := *l.state.Load()
	for _, e := range edges {
		if e.from == state && (wanted.Label == string(e.transition) || wanted == labelled{ID: e.id}) {
			l.enter(e.start())
			err := l.perform(e.transition)
			l.enter(e.end(err == nil))
			return err
		}
	}
	if wanted.Label == "" {
		return fmt.Errorf("there is no transition %d from the state %s", wanted.ID, state.Label)
	}
	return fmt.Errorf("there is no transition %q from the state %s", wanted.Label, state.Label)
}

func (l *Lifecycle) enter(step transitionDescription) {
	l.state.Store(&step.GoalState)
	if err := l.events.Publish(&step); err != nil {
		l.node.Warnf("cannot announce the state %s: %v", step.GoalState.Label, err)
	}
}

func (l *Lifecycle) change(request *changeRequest) changeResponse {
	err := l.follow(request.Transition)
	if err != nil {
		l.node.Warnf("%v", err)
	}
	return changeResponse{err == nil}
}

func (l *Lifecycle) available(*struct{}) (response transitionsResponse) {
	for _, e := range edges {
		if e.from == *l.state.Load() {
			response.AvailableTransitions = append(response.AvailableTransitions, e.start())
		}
	}
	return response
}

func allStates(*struct{}) statesResponse {
	return statesResponse{[]labelled{unconfigured, inactive, active, finalized, configuring, cleaningUp, shuttingDown, activating, deactivating}}
}

func allTransitions(*struct{}) (response transitionsResponse) {
	ended := map[labelled]bool{}
	for _, e := range edges {
		response.AvailableTransitions = append(response.AvailableTransitions, e.start())
		if !ended[e.via] {
			ended[e.via] = true
			response.AvailableTransitions = append(response.AvailableTransitions, e.end(true), e.end(false))
		}
	}
	return response
}
