//go:build ros

package ros

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"
)

// resultLifetime is how long after its end a goal is remembered.
var resultLifetime = 15 * time.Minute

// ErrCanceled is the cause of the end of a goal's context when a client has canceled the goal.
var ErrCanceled = errors.New("the goal was canceled")

// A goalTable holds the goals of one action. rcl_action has such a table too, but it keeps no
// results, is not thread-safe, and on Humble counts a result's age from the start of its goal.
type goalTable[Feedback, Result any] struct {
	node            *Node
	name            string
	keep            time.Duration
	publishFeedback func(*feedbackMessage[Feedback]) error
	publishStatus   func(*statusMessage) error

	mu    sync.Mutex
	goals []*GoalHandle[Feedback, Result]
}

// A GoalHandle is the server's side of a goal that it has accepted. It may be used from any
// goroutine. Once the goal has ended, its methods do nothing.
type GoalHandle[Feedback, Result any] struct {
	table *goalTable[Feedback, Result]
	info  goalInfo
	ctx   context.Context
	stop  context.CancelCauseFunc

	// These are guarded by the table's mu.
	outcome resultResponse[Result]
	claimed bool // someone has asked for the result
	waiting []func(*resultResponse[Result])
}

// Context is done when the work should stop: a client has canceled the goal, in which case the
// cause is ErrCanceled, or the goal has ended, or the node is closing.
func (g *GoalHandle[_, _]) Context() context.Context { return g.ctx }

// Publish sends feedback, and keeps no reference to it.
func (g *GoalHandle[Feedback, _]) Publish(feedback *Feedback) error {
	g.table.mu.Lock()
	defer g.table.mu.Unlock()
	if g.ended() {
		return nil
	}
	return g.table.publishFeedback(&feedbackMessage[Feedback]{g.info.GoalID, *feedback})
}

// Succeed ends the goal as succeeded, even if a cancel came too late to matter. It keeps what the
// result refers to, which must not change afterwards.
func (g *GoalHandle[_, Result]) Succeed(result *Result) { g.end(GoalSucceeded, result) }

// Abort is Succeed for a goal that was not reached. It ends as canceled if a client asked for that,
// and otherwise as aborted. Node.Close calls it, with an empty result, for each goal that is left.
func (g *GoalHandle[_, Result]) Abort(result *Result) { g.end(GoalAborted, result) }

func (g *GoalHandle[_, _]) ended() bool { return g.outcome.Status >= GoalSucceeded }

func (g *GoalHandle[_, Result]) end(status GoalStatus, result *Result) {
	t := g.table
	t.mu.Lock()
	defer t.mu.Unlock()
	if g.ended() {
		return
	}
	if status == GoalAborted && g.outcome.Status == GoalCanceling {
		status = GoalCanceled
	}
	g.outcome.Status = status
	if result != nil {
		g.outcome.Result = *result
	}
	g.stop(nil)
	t.announce()
	for _, reply := range g.waiting {
		reply(&g.outcome)
	}
	g.waiting = nil
	time.AfterFunc(t.keep, func() { t.forget(g) })
}

func (t *goalTable[Feedback, Result]) find(id goalID) *GoalHandle[Feedback, Result] {
	for _, g := range t.goals {
		if g.info.GoalID == id {
			return g
		}
	}
	return nil
}

// announce publishes the status of all goals.
func (t *goalTable[_, _]) announce() {
	var message statusMessage
	for _, g := range t.goals {
		message.StatusList = append(message.StatusList, goalState{g.info, g.outcome.Status})
	}
	if err := t.publishStatus(&message); err != nil && !errors.Is(err, errClosed) {
		t.node.Warnf("cannot publish the status of %s: %v", t.name, err)
	}
}

func (t *goalTable[_, _]) knows(id goalID) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.find(id) != nil
}

func (t *goalTable[Feedback, Result]) add(id goalID) *GoalHandle[Feedback, Result] {
	g := &GoalHandle[Feedback, Result]{table: t, info: goalInfo{id, t.node.Now()}}
	g.outcome.Status = GoalExecuting
	g.ctx, g.stop = context.WithCancelCause(context.Background())
	t.mu.Lock()
	defer t.mu.Unlock()
	t.goals = append(t.goals, g)
	t.announce()
	return g
}

func (t *goalTable[Feedback, Result]) forget(expired *GoalHandle[Feedback, Result]) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.goals = slices.DeleteFunc(t.goals, func(g *GoalHandle[Feedback, Result]) bool { return g == expired })
	t.announce()
}

// result replies when the goal has ended.
func (t *goalTable[_, Result]) result(request *resultRequest, reply func(*resultResponse[Result])) {
	t.mu.Lock()
	defer t.mu.Unlock()
	g := t.find(request.GoalID)
	if g == nil {
		reply(&resultResponse[Result]{Status: GoalUnknown})
		return
	}
	g.claimed = true
	if g.ended() {
		reply(&g.outcome)
		return
	}
	g.waiting = append(g.waiting, reply)
	// rclpy drops a status that comes before its goal's acceptance, and on Ctrl-C `ros2 action send_goal`
	// cancels only a goal that it has seen executing. A client that asks for the result knows its goal.
	t.announce()
}

// cancel stops the goal that is named and those accepted up to the stamp, or all if neither is given.
func (t *goalTable[_, _]) cancel(request *cancelRequest, reply func(*cancelResponse)) {
	t.mu.Lock()
	defer t.mu.Unlock()
	wanted := request.GoalInfo
	var response cancelResponse
	for _, g := range t.goals {
		if !g.ended() && (wanted == goalInfo{} || wanted.GoalID == g.info.GoalID || wanted.Stamp != 0 && g.info.Stamp <= wanted.Stamp) {
			g.outcome.Status = GoalCanceling
			g.stop(ErrCanceled)
			response.GoalsCanceling = append(response.GoalsCanceling, g.info)
		}
	}
	switch {
	case len(response.GoalsCanceling) > 0:
		t.announce()
	case wanted.GoalID == goalID{} || wanted.Stamp != 0: // to find no goal among many is no error
	case t.find(wanted.GoalID) == nil:
		response.ReturnCode = cancelUnknownGoal
	default:
		response.ReturnCode = cancelGoalEnded
	}
	reply(&response)
}

func (t *goalTable[_, _]) abortAll() {
	t.mu.Lock()
	goals := slices.Clone(t.goals)
	t.mu.Unlock()
	for _, g := range goals {
		g.stop(errClosed)
		g.Abort(nil)
	}
}

func (t *goalTable[Feedback, Result]) hasUnclaimed() bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	return slices.ContainsFunc(t.goals, func(g *GoalHandle[Feedback, Result]) bool { return !g.claimed })
}
