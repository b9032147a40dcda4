//go:build ros

package ros

// #include "binding.h"
import "C"

import (
	"cmp"
	"fmt"
	"time"
)

// A GoalStatus is a state of an action's goal, numbered as in action_msgs/msg/GoalStatus.
type GoalStatus int8

// The states of a goal. A server here starts a goal as it accepts it, so it never shows GoalAccepted.
const (
	GoalUnknown GoalStatus = iota // to the server, which may have forgotten it
	GoalAccepted
	GoalExecuting
	GoalCanceling
	GoalSucceeded
	GoalCanceled
	GoalAborted
)

// String returns the state's name, such as "aborted".
func (s GoalStatus) String() string {
	if s < GoalUnknown || s > GoalAborted {
		return fmt.Sprintf("status %d", s)
	}
	return [...]string{"unknown", "accepted", "executing", "canceling", "succeeded", "canceled", "aborted"}[s]
}

// The messages that carry an action.
type (
	goalID   struct{ UUID [16]byte }
	goalInfo struct {
		GoalID goalID
		Stamp  time.Duration
	}
	goalRequest[Goal any] struct {
		GoalID goalID
		Goal   Goal
	}
	goalResponse struct {
		Accepted bool
		Stamp    time.Duration
	}
	cancelRequest  struct{ GoalInfo goalInfo }
	cancelResponse struct {
		ReturnCode     int8
		GoalsCanceling []goalInfo
	}
	resultRequest              struct{ GoalID goalID }
	resultResponse[Result any] struct {
		Status GoalStatus
		Result Result
	}
	feedbackMessage[Feedback any] struct {
		GoalID   goalID
		Feedback Feedback
	}
	goalState struct {
		GoalInfo goalInfo
		Status   GoalStatus
	}
	statusMessage struct{ StatusList []goalState }
)

// Values of cancelResponse.ReturnCode.
const (
	cancelAccepted = iota
	cancelRejected
	cancelUnknownGoal
	cancelGoalEnded
)

// An actionType ties three structs to an installed action type.
type actionType[Goal, Feedback, Result any] struct {
	support  *C.rosidl_action_type_support_t
	goal     serviceType[goalRequest[Goal], goalResponse]
	cancel   serviceType[cancelRequest, cancelResponse]
	result   serviceType[resultRequest, resultResponse[Result]]
	feedback mapping[feedbackMessage[Feedback]]
	status   mapping[statusMessage]
}

func (t *actionType[_, _, _]) load(typeName string) error {
	parts := typeNamePattern.FindStringSubmatch(typeName)
	if parts == nil || cmp.Or(parts[2], "action") != "action" {
		return fmt.Errorf("%q is not the name of an action type, such as drinc/action/Tune", typeName)
	}
	pkg, name := parts[1], parts[3]
	support, err := typeSupport("rosidl_typesupport_c", "action", pkg, "action", name)
	if err != nil {
		return err
	}
	t.support = (*C.rosidl_action_type_support_t)(support)
	return cmp.Or(
		t.goal.load(pkg, "action", name+"_SendGoal"),
		t.result.load(pkg, "action", name+"_GetResult"),
		t.feedback.load(pkg, "action", name+"_FeedbackMessage"),
		t.cancel.load("action_msgs", "srv", "CancelGoal"),
		t.status.load("action_msgs", "msg", "GoalStatusArray"))
}
