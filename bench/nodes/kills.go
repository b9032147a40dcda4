//go:build ros

package main

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"drinc/control"
	"drinc/internal/sandbox"
	"drinc/msgs"
	"drinc/node/ros"
)

// A killer ends the nodes while they record, design and store as fast as they can.
type killer struct {
	*lab
	rng   *rand.Rand
	nodes map[string]*sandbox.Process

	accepted atomic.Int64 // when the last design that the controller accepted was asked for, in Unix seconds
	loads    atomic.Int64

	mu        sync.Mutex
	reports   []*msgs.DesignerStatus // of the designer that runs
	killedAt  time.Duration
	worstLoss time.Duration // how long before a kill a step was recorded that did not survive it
}

func kills(l *lab, count int) error {
	s, err := l.newStage("")
	if err != nil {
		return err
	}
	k := &killer{lab: l, rng: rand.New(rand.NewPCG(1, 1)), nodes: map[string]*sandbox.Process{}}
	if _, err := ros.Subscribe(l.node, msgs.DesignerStatusTopic, msgs.DesignerStatusType, ros.QoS{}, k.noteReport); err != nil {
		return err
	}
	stop := s.run()
	defer stop() //nolint:errcheck // a stage that fails leaves no record
	ctx, cancel := context.WithCancel(l.ctx)
	defer cancel()
	go k.keepDesigning(ctx)
	if err := errors.Join(k.launch("controller"), k.launch("designer")); err != nil {
		return err
	}
	if err := l.await("a first design", func() bool { return k.loads.Load() > 0 }); err != nil {
		return err
	}
	for done := 0; done < count; {
		killed, err := k.round(count - done)
		if done += killed; err != nil {
			return fmt.Errorf("after %d kills: %w", done, err)
		}
	}
	fmt.Printf("%d kills among %d swaps: every stored controller was whole and was resumed; the oldest step lost was reported %v before its kill\n",
		count, k.loads.Load(), k.worstLoss.Round(time.Millisecond))
	return l.auditRecord(s)
}

// launch rules out the two good reasons to store less, or something older: a full record and a rollback.
func (k *killer) launch(executable string) (err error) {
	k.nodes[executable], err = k.startNode(executable, nil, "-p", "designer.capacity:=2000000", "-p", "controller.rollback_factor:=0")
	return err
}

// keepDesigning takes failures in its stride, as either node may be dead.
func (k *killer) keepDesigning(ctx context.Context) {
	for ctx.Err() == nil {
		attempt, cancel := context.WithTimeout(ctx, time.Second)
		asked := time.Now().Unix()
		if _, err := k.design(attempt, 1); err == nil {
			k.accepted.Store(asked)
			k.loads.Add(1)
		} else {
			_ = k.sleep(50 * time.Millisecond)
		}
		cancel()
	}
}

// round kills one node at work, and one time in four again while it starts. It returns the kills made.
func (k *killer) round(left int) (killed int, err error) {
	victim, check := "controller", k.checkController
	if k.rng.IntN(2) == 0 {
		victim, check = "designer", k.checkDesigner
	}
	waits := []time.Duration{1500 * time.Millisecond}
	if left > 1 && k.rng.IntN(4) == 0 {
		waits = append(waits, 100*time.Millisecond)
	}
	for _, longest := range waits {
		if err := k.sleep(time.Duration(k.rng.Int64N(int64(longest)))); err != nil {
			return killed, err
		}
		p := k.nodes[victim]
		if err := p.Stop(syscall.SIGKILL); err == nil || !strings.Contains(err.Error(), "killed") {
			return killed, fmt.Errorf("the %s had ended by itself: %s", victim, p.Output())
		}
		if killed++; killed == 1 {
			k.killedAt = k.node.Now()
		}
		if err := errors.Join(k.checkStoredDesigns(), k.launch(victim)); err != nil {
			return killed, err
		}
	}
	return killed, check()
}

// checkStoredDesigns parses the files, and wants the current one no older than the last accepted.
func (k *killer) checkStoredDesigns() error {
	accepted := k.accepted.Load()
	for _, name := range []string{"previous", "current"} {
		text, err := os.ReadFile(filepath.Join(os.Getenv("ROS_HOME"), "drinc/robot/controller", name+".json"))
		if name == "previous" && errors.Is(err, os.ErrNotExist) {
			continue // it is LQG
		}
		if err != nil {
			return err
		}
		c, err := control.Parse(text)
		if err != nil {
			return fmt.Errorf("%s.json: %w", name, err)
		}
		if name == "current" && c.Origin.Created.Unix() < accepted {
			return errors.New("the stored design is older than the last one accepted")
		}
	}
	return nil
}

func (k *killer) checkController() error {
	status, err := k.freshStatus()
	if err == nil && status.Active == msgs.LQG {
		err = errors.New("the controller is back on LQG: " + status.Reason)
	}
	return errors.Join(err, k.await("control to resume", func() bool { return k.controller.Load().State == msgs.Running }))
}

var storedSteps = regexp.MustCompile(`the record has (\d+) steps`)

func (k *killer) checkDesigner() error {
	designer := k.nodes["designer"]
	if err := k.await("the designer's record", func() bool { return storedSteps.MatchString(designer.Output()) }); err != nil {
		return err
	}
	found, _ := strconv.ParseUint(storedSteps.FindStringSubmatch(designer.Output())[1], 10, 64)
	if k.worstLoss = max(k.worstLoss, k.loss(found)); k.worstLoss > time.Second {
		return fmt.Errorf("steps were lost that had been recorded %v before the kill", k.worstLoss)
	}
	now := k.node.Now()
	return k.await("recording to resume", func() bool {
		status := k.designer.Load()
		return status.Stamp > now && status.Steps > found
	})
}

func (k *killer) noteReport(status *msgs.DesignerStatus) {
	k.mu.Lock()
	defer k.mu.Unlock()
	k.reports = append(k.reports, status)
}

// loss returns how long before its end the killed designer had reported more steps than were found.
func (k *killer) loss(found uint64) (loss time.Duration) {
	k.mu.Lock()
	defer k.mu.Unlock()
	for _, report := range k.reports {
		if report.Steps > found {
			loss = max(loss, k.killedAt-report.Stamp)
		}
	}
	k.reports = nil
	return loss
}
