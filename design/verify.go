package design

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"drinc/control"
	"drinc/internal/lti"
)

// Verify computes both bounds and the margin of any controller of the problem's
// plant on the problem's record, without the optimiser. The horizon is the
// controller's. A radius, scale or margin that the problem leaves open is that
// of the controller's certificate.
func Verify(ctx context.Context, p Problem, c *control.Controller) (Verdict, error) {
	f, radius, err := frameFor(p, c)
	if err != nil {
		return Verdict{}, err
	}
	required := c.Certificate.RequiredMargin
	if p.DiskMargin != nil {
		required = control.Margin(*p.DiskMargin)
	}
	return f.certify(ctx, closedLoop{c.Phi, c.Offset}, radius, required)
}

// WorstCase returns the distribution in the ball under which a controller costs
// most, as one run of noise for each window, all equally likely. Replayed from
// rest at the offset, the runs' last steps cost on average the certificate's
// CostBound if that is tight, and less if not. Settings are taken as in Verify.
func WorstCase(ctx context.Context, p Problem, c *control.Controller) (Record, error) {
	f, radius, err := frameFor(p, c)
	if err != nil {
		return Record{}, err
	}
	cost := f.cost(closedLoop{c.Phi, c.Offset}, f.ball(f.scaled, radius))
	worst, err := cost.Worst(ctx)
	if err != nil {
		return Record{}, err
	}
	var record Record
	points := cost.WorstPoints(worst.Price)
	for i := range points.Rows {
		record.Runs = append(record.Runs, f.uncut(points.Row(i)))
	}
	return record, nil
}

// frameFor cuts the problem's record into the windows of an existing controller.
func frameFor(p Problem, c *control.Controller) (f *frame, radius float64, err error) {
	if c == nil {
		return nil, 0, errors.New("there is no controller to verify")
	}
	if err := c.Check(); err != nil {
		return nil, 0, err
	}
	if radius = c.Certificate.Radius; p.Radius == nil {
		p.Radius = &radius
	}
	s, err := newSamples(p)
	if err != nil {
		return nil, 0, err
	}
	if err := p.Plant.Match(c.Plant); err != nil {
		return nil, 0, fmt.Errorf("the controller is for another plant: its %w", err)
	}
	if stored := c.Certificate.Scale; s.Scale == nil && len(stored) == s.channels() && lti.AllFinite(stored) {
		s.Scale = slices.Clone(stored)
		for channel, unit := range stored {
			if unit <= 0 { // this record may have noise where the first had none
				s.Scale[channel] = s.rms[channel]
			}
		}
	}
	scale, err := s.scale()
	if err != nil {
		return nil, 0, err
	}
	f, err = newFrame(s, scale, c.Horizon())
	return f, *p.Radius, err
}
