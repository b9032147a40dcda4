//go:build ros

package main

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"time"

	"drinc/internal/sandbox"
)

// soak runs at 1 kHz, with a design and a swap every few seconds.
func soak(l *lab, duration time.Duration) error {
	const (
		every = 3 * time.Second
		parts = 10
	)
	s, controller, designer, err := l.startLoop()
	if err != nil {
		return err
	}
	stop := s.run()
	defer stop() //nolint:errcheck // finish reports it
	if err := l.awaitRecord(2000); err != nil {
		return err
	}

	// The peak of each part, because a Go heap saws up and down.
	controllerPeak, designerPeak := make([]float64, parts), make([]float64, parts)
	for start := time.Now(); time.Since(start) < duration; {
		part, next := time.Since(start)*parts/duration, time.Now().Add(every)
		if _, err := l.design(l.ctx, 10); err != nil {
			return err
		}
		controllerPeak[part] = max(controllerPeak[part], residentMB(controller))
		designerPeak[part] = max(designerPeak[part], residentMB(designer))
		if err := l.sleep(time.Until(next)); err != nil {
			return err
		}
	}
	status := l.controller.Load()
	fmt.Printf("%d swaps, %d rollbacks, %d timeouts\n", status.Swaps, status.Rollbacks, status.Timeouts)
	fmt.Printf("resident MB in each tenth of the run\n  controller %.0f\n  designer   %.0f\n", controllerPeak, designerPeak)
	err = s.finish(l, stop)
	for _, peaks := range [][]float64{controllerPeak, designerPeak} {
		if peaks[parts-1] > 1.1*slices.Max(peaks[:parts/2]) {
			err = errors.Join(err, errors.New("memory is still growing"))
		}
	}
	return err
}

func residentMB(p *sandbox.Process) float64 {
	var size, resident int
	text, _ := os.ReadFile(fmt.Sprintf("/proc/%d/statm", p.PID()))
	_, _ = fmt.Sscan(string(text), &size, &resident) // a node that has died shows in the commands
	return float64(resident*os.Getpagesize()) / 1e6
}
