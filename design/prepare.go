package design

import (
	"cmp"
	"context"

	"drinc/control"
	"drinc/design/internal/achievable"
	"drinc/design/internal/solver"
)

// marginReserve is the share of the best margin that stands in for an automatic one that is out of reach.
const marginReserve = 0.9

// prepare settles everything that the problem leaves open, and builds the programme.
func (j *job) prepare(ctx context.Context, p Problem) error {
	s, loop, err := j.chooseModel(p)
	if err != nil {
		return inputError{err}
	}
	chosen := &j.result.Chosen
	for {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := j.build(s, loop); err != nil {
			return inputError{err}
		}
		if p.DiskMargin != nil {
			break
		}
		best, met, err := j.solver.MeetMargin(ctx, chosen.DiskMargin)
		if err != nil {
			return err
		}
		if met {
			break
		}
		if p.Horizon == 0 && s.supportHorizon() == 0 && chosen.Horizon < s.autoLimit() {
			chosen.Horizon = longer(chosen.Horizon, s.autoLimit())
			continue
		}
		wanted := chosen.DiskMargin
		chosen.DiskMargin = marginReserve * j.marginAt(best)
		j.warn("a horizon of %d cannot give the automatic disk margin of %.3g, so only %.3g is kept, which a controller node refuses "+
			"unless its design.disk_margin is set as low; a longer design.horizon allows more", chosen.Horizon, wanted, chosen.DiskMargin)
		break
	}
	if p.Radius != nil {
		chosen.Radius = *p.Radius
		return nil
	}
	chosen.Radius, err = j.autoRadius(ctx)
	return err
}

// chooseModel settles the scale, the margin and the first horizon to try.
func (j *job) chooseModel(p Problem) (*samples, *achievable.Loop, error) {
	chosen := &j.result.Chosen
	chosen.Auto = []string{}
	for i, open := range []bool{p.Scale == nil, p.Horizon == 0, p.Stride == 0, p.Radius == nil, p.DiskMargin == nil} {
		if open {
			chosen.Auto = append(chosen.Auto, []string{"scale", "horizon", "stride", "radius", "disk_margin"}[i])
		}
	}
	s, err := newSamples(p)
	if err != nil {
		// A plant that has no design is the deeper cause: its residuals mean nothing.
		_, plantErr := p.ShortestHorizon()
		return nil, nil, cmp.Or(plantErr, err)
	}
	if chosen.Scale, err = s.scale(); err != nil {
		return nil, nil, err
	}
	levels := chosen.Scale
	if s.steps == 0 { // only to say how much to record
		levels = p.guess()
	}
	loop, err := achievable.NewLoop(p.system(), levels)
	if err != nil {
		return nil, nil, err
	}
	var required control.Margin
	if required, err = p.RequiredMargin(); err != nil {
		return nil, nil, err
	}
	chosen.DiskMargin = float64(required)
	if chosen.Horizon = cmp.Or(p.Horizon, s.supportHorizon()); chosen.Horizon == 0 {
		chosen.Horizon, err = s.autoHorizon(loop)
	}
	return s, loop, err
}

// build makes the programme and its solver for the chosen horizon.
func (j *job) build(s *samples, loop *achievable.Loop) error {
	chosen := &j.result.Chosen
	if s.Radius == nil {
		if err := s.checkValidation(chosen.Horizon); err != nil {
			return err
		}
	}
	f, err := newFrame(s, chosen.Scale, chosen.Horizon)
	if err != nil {
		return err
	}
	chosen.Stride, chosen.Windows = f.stride, len(f.starts)
	if err := f.checkSize(chosen.DiskMargin > 0); err != nil {
		return err
	}
	family, err := s.family(loop, chosen.Horizon)
	if err != nil {
		return err
	}
	if j.programme, err = newProgramme(f, family, chosen.DiskMargin > 0); err != nil {
		return err
	}
	j.solver = solver.New(&j.reduced)
	j.solver.Report = j.report
	return nil
}
