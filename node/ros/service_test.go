//go:build ros

package ros_test

import (
	"context"
	"sync"
	"sync/atomic"
	"testing"

	"drinc/node/ros"
	"drinc/test/rostest"
)

type echoClient = ros.Client[setBool, outcome]

// newEcho returns a server that does not spin yet, and its count of requests.
func newEcho(t *testing.T) (*ros.Node, *atomic.Int32) {
	server, requests := newNode(t), new(atomic.Int32)
	rostest.Check(t, ros.Serve(server, "echo", setBoolType, func(r *setBool, reply func(*outcome)) {
		reply(&outcome{Success: r.Data})
		requests.Add(1)
	}))
	return server, requests
}

func newEchoClient(n, server *ros.Node) *echoClient {
	return must(ros.NewClient[setBool, outcome](n, server.Namespace()+"/echo", setBoolType))
}

// askEcho makes calls one after another, in the background.
func askEcho(t *testing.T, callers *sync.WaitGroup, client *echoClient, data bool, calls int) {
	ctx := rostest.Context(t)
	callers.Add(1)
	go func() {
		defer callers.Done()
		for range calls {
			if got, err := client.Call(ctx, &setBool{data}); err != nil || got.Success != data {
				t.Errorf("asked %v, got %v, %v", data, got, err)
				return
			}
		}
	}()
}

func TestClientsOfOneServiceEachGetTheirOwnReplies(t *testing.T) {
	server, _ := newEcho(t)
	rostest.Spin(t, server)
	var callers sync.WaitGroup
	for _, data := range []bool{true, false, true} {
		n := newNode(t)
		rostest.Spin(t, n)
		askEcho(t, &callers, newEchoClient(n, server), data, 50)
	}
	callers.Wait()
}

func TestBusyClientFindsItsReplyAmongThoseToOthers(t *testing.T) {
	server, requests := newEcho(t)
	rostest.Spin(t, server)
	busy, other := newNode(t), newNode(t)
	rostest.Spin(t, other)
	mine, theirs := newEchoClient(busy, server), newEchoClient(other, server)
	rostest.Eventually(t, "discovery", mine.Available)

	var me, they sync.WaitGroup
	askEcho(t, &they, theirs, false, 50)
	they.Wait()
	askEcho(t, &me, mine, true, 1)
	rostest.Eventually(t, "the request", func() bool { return requests.Load() == 51 })
	askEcho(t, &they, theirs, false, 50)
	they.Wait()
	rostest.Spin(t, busy)
	me.Wait()
}

func TestBurstOfRequestsIsAnsweredInFull(t *testing.T) {
	server, _ := newEcho(t)
	n := newNode(t)
	rostest.Spin(t, n)
	client := newEchoClient(n, server)
	rostest.Eventually(t, "discovery", client.Available)
	var callers sync.WaitGroup
	for i := range 100 {
		askEcho(t, &callers, client, i%2 == 0, 1)
	}
	rostest.Eventually(t, "all requests to be sent", func() bool { return client.Waiting() == 100 })
	rostest.Spin(t, server)
	callers.Wait()
}

func TestCancelledCallSendsNothing(t *testing.T) {
	server, requests := newEcho(t)
	rostest.Spin(t, server)
	client := newEchoClient(server, server)
	rostest.Eventually(t, "discovery", client.Available)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err := client.Call(ctx, &setBool{})
	wantError(t, err, "canceled")
	must(client.Call(rostest.Context(t), &setBool{}))
	server.Close()
	if got := requests.Load(); got != 1 {
		t.Errorf("the server got %d requests, want the later one only", got)
	}
}

func TestCloseEndsCallsUnderWay(t *testing.T) {
	server, _ := newEcho(t)
	n := newNode(t)
	unanswered, unserved := newEchoClient(n, server), newEchoClient(n, n)
	ctx, failures := rostest.Context(t), make(chan error)
	for _, client := range []*echoClient{unanswered, unserved} {
		go func() {
			_, err := client.Call(ctx, &setBool{})
			failures <- err
		}()
	}
	rostest.Eventually(t, "the request", func() bool { return unanswered.Waiting() == 1 })
	n.Close()
	wantError(t, <-failures, "closed")
	wantError(t, <-failures, "closed")
}

func TestReplyJustBeforeCloseArrives(t *testing.T) {
	server, n := newNode(t), newNode(t)
	rostest.Spin(t, n)
	spinning, stop := context.WithCancel(rostest.Context(t))
	defer stop()
	answer := func(*outcome) {}
	rostest.Check(t, ros.Serve(server, "echo", setBoolType, func(_ *setBool, reply func(*outcome)) {
		answer = reply
		stop()
	}))
	var caller sync.WaitGroup
	askEcho(t, &caller, newEchoClient(n, server), true, 1)
	rostest.Check(t, server.Spin(spinning))
	answer(&outcome{Success: true})
	server.Close()
	caller.Wait()
}

func TestCallWithoutServerNamesTheService(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err := must(ros.NewClient[setBool, outcome](newNode(t), "absent", setBoolType)).Call(ctx, &setBool{})
	wantError(t, err, "/absent")
}
