package design

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"drinc/control"
	"drinc/internal/dense"
	"drinc/internal/lti"
)

// targetWindows is the most that an automatic stride takes from one long run.
const targetWindows = 1000

// samples is a problem with its record turned into noise.
type samples struct {
	Problem
	// noise names the rows of runs, which hold [w; v].
	noise    Record
	runs     []dense.Matrix
	observer bool
	steps    int
	// mean and rms are those of each channel.
	mean, rms []float64
}

func newSamples(p Problem) (*samples, error) {
	noise, observer, err := p.Noise()
	if err != nil {
		return nil, err
	}
	if observer {
		p.Support = control.Support{}
	}
	s := &samples{Problem: p, noise: noise, observer: observer, mean: make([]float64, p.channels()), rms: make([]float64, p.channels())}
	for _, run := range noise.Runs {
		rows := dense.From(lti.Beside(run.W, run.V))
		s.runs, s.steps = append(s.runs, rows), s.steps+rows.Rows
		for t := range rows.Rows {
			for c, v := range rows.Row(t) {
				s.mean[c] += v
				s.rms[c] += v * v
			}
		}
	}
	for c := range s.rms {
		s.mean[c] /= float64(max(s.steps, 1))
		s.rms[c] = math.Sqrt(s.rms[c] / float64(max(s.steps, 1)))
	}
	if !lti.AllFinite(s.rms) {
		return nil, errors.New("the record holds numbers too large to compute with")
	}
	return s, s.checkBox()
}

// scale returns the unit of distance of each channel.
func (s *samples) scale() ([]float64, error) {
	scale := s.Scale
	if scale == nil {
		scale = s.rms
	}
	for c, unit := range scale {
		if unit == 0 && s.rms[c] > 0 {
			return nil, fmt.Errorf("noise.scale is 0 for %s, which means no noise, but the record has an rms of %.3g there",
				s.channelName(c), s.rms[c])
		}
	}
	if floats.Max(scale) == 0 && s.steps > 0 {
		return nil, errors.New("the record holds no noise at all, so there is nothing to design for")
	}
	return slices.Clone(scale), nil
}

// window is where T+1 consecutive rows start.
type window struct{ run, row int }

func (s *samples) countWindows(horizon, stride int) int {
	count := 0
	for _, run := range s.runs {
		if run.Rows > horizon {
			count += (run.Rows-horizon-1)/stride + 1
		}
	}
	return count
}

func (s *samples) windows(horizon, stride int) []window {
	var windows []window
	for i, run := range s.runs {
		for row := 0; row < run.Rows-horizon; row += min(stride, run.Rows) {
			windows = append(windows, window{i, row})
		}
	}
	return windows
}

// stride returns the steps between windows, and checks that they are neither none nor too many.
func (s *samples) stride(horizon int) (int, error) {
	all := s.countWindows(horizon, 1)
	if all == 0 {
		return 0, s.tooShort(horizon+1, fmt.Sprintf("the record has no unbroken run of the %d steps that a horizon of %d needs", horizon+1, horizon))
	}
	stride := s.Stride
	if stride == 0 {
		stride = (all + targetWindows - 1) / targetWindows
	}
	if count := s.countWindows(horizon, stride); count > MaxWindows {
		return 0, fmt.Errorf("the record gives %d windows, but at most %d are supported: raise design.stride or use less of it", count, MaxWindows)
	}
	return stride, nil
}

// tooShort returns the error that asks for more rows of noise.
func (s *samples) tooShort(more int, cause string) error {
	more += 1 + s.Plant.Delay // the rows that a log loses
	return &ShortRecordError{
		MoreSteps: more,
		message:   fmt.Sprintf("%s: record at least %d more steps (%.3g s) without a break", cause, more, float64(more)*s.Plant.Period),
	}
}
