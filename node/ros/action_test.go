//go:build ros

package ros_test

import (
	"context"
	"errors"
	"sync"
	"testing"
	"time"

	"drinc/msgs"
	"drinc/node/ros"
	"drinc/test/rostest"
)

type (
	tuneHandle = ros.GoalHandle[msgs.TuneFeedback, msgs.TuneResult]
	tuneClient = ros.ActionClient[msgs.TuneGoal, msgs.TuneFeedback, msgs.TuneResult]
	sentTune   = ros.SentGoal[msgs.TuneResult]
)

func refuseNegative(goal *msgs.TuneGoal) error {
	if goal.MaxSeconds < 0 {
		return errors.New("negative")
	}
	return nil
}

// work succeeds at once on a dry run, fails at once without probing, and else goes on until it is stopped.
func work(goal *msgs.TuneGoal, h *tuneHandle) {
	switch {
	case goal.DryRun:
		h.Succeed(&msgs.TuneResult{Message: "done", Findings: []string{"heavier", "weaker"}, ProbedSeconds: goal.MaxSeconds})
	case goal.NoProbing:
		h.Abort(&msgs.TuneResult{Message: "failed"})
	default:
		go func() {
			for {
				select {
				case <-time.After(10 * time.Millisecond):
					_ = h.Publish(&msgs.TuneFeedback{Phase: msgs.PhaseProbing, Seconds: goal.MaxSeconds})
				case <-h.Context().Done():
					if errors.Is(context.Cause(h.Context()), ros.ErrCanceled) {
						h.Abort(&msgs.TuneResult{Message: "stopped"})
					}
					return
				}
			}
		}()
	}
}

// newTuner returns a server that does not spin yet.
func newTuner(t *testing.T, start func(*msgs.TuneGoal, *tuneHandle)) *ros.Node {
	server := newNode(t)
	rostest.Check(t, ros.ServeAction(server, msgs.TuneAction, msgs.TuneType, refuseNegative, start))
	return server
}

func newTuneClient(n, server *ros.Node) *tuneClient {
	return must(ros.NewActionClient[msgs.TuneGoal, msgs.TuneFeedback, msgs.TuneResult](n, server.Namespace()+"/"+msgs.TuneAction, msgs.TuneType))
}

func spinningClient(t *testing.T, server *ros.Node) *tuneClient {
	n := newNode(t)
	rostest.Spin(t, n)
	return newTuneClient(n, server)
}

func wantEnd(t *testing.T, goal *sentTune, status ros.GoalStatus, message string) {
	t.Helper()
	if result, got, err := goal.Result(rostest.Context(t)); err != nil || got != status || result.Message != message {
		t.Errorf("the goal is %v with %+v and the error %v, want %v with %q", got, result, err, status, message)
	}
}

func TestEachGoalHasItsOwnFeedbackAndCancel(t *testing.T) {
	server := newTuner(t, work)
	rostest.Spin(t, server)
	client, ctx := spinningClient(t, server), rostest.Context(t)
	var goals []*sentTune
	for i := range 3 {
		heard := make(rostest.Inbox[msgs.TuneFeedback], 1<<16)
		goals = append(goals, must(client.Send(ctx, &msgs.TuneGoal{MaxSeconds: float64(i)}, func(f *msgs.TuneFeedback) { heard <- f })))
		for range 3 {
			if got := heard.Next(t).Seconds; got != float64(i) {
				t.Errorf("goal %d heard of goal %v", i, got)
			}
		}
	}
	rostest.Check(t, goals[1].Cancel(ctx))
	wantEnd(t, goals[1], ros.GoalCanceled, "stopped")
	wantError(t, goals[1].Cancel(ctx), "has ended")
	if count := must(client.CancelAll(ctx)); count != 2 {
		t.Errorf("%d goals were left to cancel, want 2", count)
	}
	wantEnd(t, goals[0], ros.GoalCanceled, "stopped")
	wantEnd(t, goals[2], ros.GoalCanceled, "stopped")
}

func TestGoalEndsOnceAndAsItsWorkSays(t *testing.T) {
	handles := make(chan *tuneHandle, 1)
	server := newTuner(t, func(_ *msgs.TuneGoal, h *tuneHandle) { handles <- h })
	rostest.Spin(t, server)
	client, ctx := spinningClient(t, server), rostest.Context(t)
	if _, err := client.Send(ctx, &msgs.TuneGoal{MaxSeconds: -1}, nil); !errors.Is(err, ros.ErrRejected) || len(handles) > 0 {
		t.Fatalf("a bad goal got %v, and started %d times", err, len(handles))
	}
	goal := must(client.Send(ctx, &msgs.TuneGoal{}, nil))
	rostest.Check(t, goal.Cancel(ctx))
	h := <-handles
	h.Succeed(&msgs.TuneResult{Message: "all the same"})
	h.Abort(&msgs.TuneResult{Message: "too late"})
	wantEnd(t, goal, ros.GoalSucceeded, "all the same")
}

func TestResultExpiresButNotARunningGoal(t *testing.T) {
	ros.KeepResultsFor(t, time.Millisecond)
	server := newTuner(t, work)
	rostest.Spin(t, server)
	client, ctx := spinningClient(t, server), rostest.Context(t)
	running, done := must(client.Send(ctx, &msgs.TuneGoal{}, nil)), must(client.Send(ctx, &msgs.TuneGoal{DryRun: true}, nil))
	var err error
	rostest.Eventually(t, "the expiry", func() bool {
		_, _, err = done.Result(ctx)
		return err != nil
	})
	wantError(t, err, "expired")
	rostest.Check(t, running.Cancel(ctx))
}

func TestCloseAbortsAGoalWhoseResultIsAskedForOnlyThen(t *testing.T) {
	handles := make(chan *tuneHandle, 1)
	server := newTuner(t, func(_ *msgs.TuneGoal, h *tuneHandle) { handles <- h })
	spinning, stop := context.WithCancel(t.Context())
	stopped := make(chan error)
	go func() { stopped <- server.Spin(spinning) }()
	goal := must(spinningClient(t, server).Send(rostest.Context(t), &msgs.TuneGoal{}, nil))
	stop()
	rostest.Check(t, <-stopped)

	go func() {
		defer close(stopped)
		wantEnd(t, goal, ros.GoalAborted, "")
	}()
	rostest.Eventually(t, "the request", server.Announced)
	server.Close()
	<-stopped
	h := <-handles
	wantError(t, context.Cause(h.Context()), "closed")
	h.Succeed(&msgs.TuneResult{})
	rostest.Check(t, h.Publish(&msgs.TuneFeedback{}))
}

// askTuner sends goals one after another, in the background.
func askTuner(t *testing.T, senders *sync.WaitGroup, client *tuneClient, seconds float64, goals int) {
	ctx := rostest.Context(t)
	senders.Add(1)
	go func() {
		defer senders.Done()
		for range goals {
			var result *msgs.TuneResult
			goal, err := client.Send(ctx, &msgs.TuneGoal{MaxSeconds: seconds, DryRun: true}, nil)
			if err == nil {
				result, _, err = goal.Result(ctx)
			}
			if err != nil || result.ProbedSeconds != seconds {
				t.Errorf("asked for %v, got %+v, %v", seconds, result, err)
				return
			}
		}
	}()
}

func TestNewClientsOfABusyActionEachGetTheirOwnResults(t *testing.T) {
	server := newTuner(t, work)
	rostest.Spin(t, server)
	var senders sync.WaitGroup
	for i := range 3 {
		askTuner(t, &senders, spinningClient(t, server), float64(i), 20)
	}
	senders.Wait()
}

func TestBusyClientFindsItsAnswerAmongThoseToOthersGoals(t *testing.T) {
	started := make(chan bool, 100)
	server := newTuner(t, func(goal *msgs.TuneGoal, h *tuneHandle) {
		work(goal, h)
		started <- true
	})
	rostest.Spin(t, server)
	busy := newNode(t)
	var me, they sync.WaitGroup
	askTuner(t, &me, newTuneClient(busy, server), 1, 1)
	<-started
	askTuner(t, &they, spinningClient(t, server), 2, 30)
	they.Wait()
	rostest.Spin(t, busy)
	me.Wait()
}

func TestBurstOfGoalsIsAnsweredInFull(t *testing.T) {
	server := newTuner(t, work)
	client := spinningClient(t, server)
	var senders sync.WaitGroup
	for i := range 30 {
		askTuner(t, &senders, client, float64(i), 1)
	}
	rostest.Eventually(t, "all goals to be sent", func() bool { return client.Waiting() == 30 })
	rostest.Spin(t, server)
	senders.Wait()
}

func TestWrongActionIsExplained(t *testing.T) {
	n := newNode(t)
	for typeName, want := range map[string]string{"drinc/srv/Load": "not the name of an action type", "drinc/action/Dance": "drinc has no Dance"} {
		wantError(t, ros.ServeAction(n, "tune", typeName, nil, work), want)
	}
	wantError(t, ros.ServeAction(n, "no such name", msgs.TuneType, nil, work), "no such name")
	_, err := ros.NewActionClient[number, struct{}, struct{}](n, "tune", msgs.TuneType)
	wantError(t, err, "no member for Data")
}
