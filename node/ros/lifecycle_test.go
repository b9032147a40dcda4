//go:build ros

package ros_test

import (
	"errors"
	"slices"
	"testing"

	"drinc/node/ros"
	"drinc/test/rostest"
)

type (
	labelled struct {
		ID    uint8
		Label string
	}
	lifecycleEdge  struct{ Transition, StartState, GoalState labelled }
	lifecycleGraph struct{ AvailableTransitions []lifecycleEdge }
	changeRequest  struct{ Transition labelled }
	changeResponse struct{ Success bool }
	stateResponse  struct{ CurrentState labelled }
)

func graphOf(t *testing.T, n *ros.Node, node string) []lifecycleEdge {
	return rostest.Call[lifecycleGraph](t, n, node+"/get_transition_graph", "lifecycle_msgs/srv/GetAvailableTransitions", &struct{}{}).AvailableTransitions
}

// A managed node is driven through its own services.
type managed struct {
	t       *testing.T
	node    *ros.Node
	changes *ros.Client[changeRequest, changeResponse]
	states  *ros.Client[struct{}, stateResponse]
}

// newManaged returns a node that has made the given transitions, and whose later ones end in result.
func newManaged(t *testing.T, history []ros.Transition, result error) managed {
	n := newNode(t)
	var outcome error
	lifecycle := must(n.ServeLifecycle(func(ros.Transition) error { return outcome }))
	for _, transition := range history {
		rostest.Check(t, lifecycle.Trigger(transition))
	}
	outcome = result
	rostest.Spin(t, n)
	return managed{t, n,
		must(ros.NewClient[changeRequest, changeResponse](n, "~/change_state", "lifecycle_msgs/srv/ChangeState")),
		must(ros.NewClient[struct{}, stateResponse](n, "~/get_state", "lifecycle_msgs/srv/GetState")),
	}
}

func (m managed) expect(request labelled, success bool, state string) {
	ctx := rostest.Context(m.t)
	succeeded := must(m.changes.Call(ctx, &changeRequest{request})).Success
	if got := must(m.states.Call(ctx, &struct{}{})).CurrentState.Label; succeeded != success || got != state {
		m.t.Errorf("%+v gave %t and the state %s, want %t and %s", request, succeeded, got, success, state)
	}
}

func TestLifecycleFollowsTheStateMachineOfRcl(t *testing.T) {
	n, _ := withPeer(t, "managed")
	rostest.Spin(t, n)
	reference := graphOf(t, n, "managed")
	goal := func(via labelled, outcome string) string {
		i := slices.IndexFunc(reference, func(e lifecycleEdge) bool { return e.StartState == via && e.Transition.Label == outcome })
		return reference[i].GoalState.Label
	}
	histories := map[string][]ros.Transition{
		"unconfigured": nil, "inactive": {ros.Configure}, "active": {ros.Configure, ros.Activate}, "finalized": {ros.Shutdown},
	}
	for state, history := range histories {
		t.Run(state, func(t *testing.T) {
			var offered []labelled
			for _, e := range reference {
				if e.StartState.Label == state {
					byNumber, byLabel := labelled{ID: e.Transition.ID}, labelled{Label: e.Transition.Label}
					offered = append(offered, byNumber, byLabel)
					newManaged(t, history, nil).expect(byNumber, true, goal(e.GoalState, "transition_success"))
					newManaged(t, history, errors.New("refused")).expect(byLabel, false, goal(e.GoalState, "transition_failure"))
				}
			}
			m := newManaged(t, history, nil)
			for _, e := range append(reference, lifecycleEdge{}) {
				for _, request := range []labelled{{ID: e.Transition.ID}, {Label: e.Transition.Label}} {
					if !slices.Contains(offered, request) {
						m.expect(request, false, state)
					}
				}
			}
			for _, e := range graphOf(t, m.node, "~") {
				if !slices.Contains(reference, e) {
					t.Errorf("rcl has no %+v", e)
				}
			}
		})
	}
}
