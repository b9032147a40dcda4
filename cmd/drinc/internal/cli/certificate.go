package cli

import (
	"math"
	"slices"

	"github.com/spf13/cobra"

	"drinc/control"
	"drinc/design"
)

// boundsReport is a certificate's gist for --json.
type boundsReport struct {
	Objective    float64  `json:"objective"`
	CostBound    float64  `json:"cost_bound"`
	RecordedCost float64  `json:"recorded_cost"`
	CVaRBound    *float64 `json:"cvar_bound"`
	Tight        bool     `json:"tight"`
	Radius       float64  `json:"radius"`
	DiskMargin   float64  `json:"disk_margin"`
	// GainRange ends in null if there is no upper end.
	GainRange [2]*float64 `json:"gain_range"`
	Phase     float64     `json:"phase_margin_degrees"`
	Observer  bool        `json:"observer"`
}

func newBoundsReport(c control.Certificate) boundsReport {
	low, high := c.DiskMargin.Gains()
	report := boundsReport{
		Objective: c.Objective, CostBound: c.CostBound, RecordedCost: c.RecordedCost, CVaRBound: c.CVaRBound, Tight: c.Tight,
		Radius: c.Radius, DiskMargin: float64(c.DiskMargin), GainRange: [2]*float64{&low}, Phase: c.DiskMargin.Phase(), Observer: c.Observer,
	}
	if !math.IsInf(high, 0) {
		report.GainRange[1] = &high
	}
	return report
}

func describeBounds(cmd *cobra.Command, c control.Certificate, limits control.Limits) {
	tightness := "tight"
	if !c.Tight {
		tightness = "safe but not tight"
	}
	item(cmd, "cost", "at most %.6g a step (%s); %.6g on the record", c.CostBound, tightness, c.RecordedCost)
	if c.Regularization > 0 {
		item(cmd, "objective", "%.6g with the regularisation", c.Objective)
	}
	switch {
	case c.CVaRBound == nil:
		item(cmd, "limits", "none")
	case *c.CVaRBound <= limits.Tolerance():
		item(cmd, "limits", "hold at risk %g (CVaR bound %.3g)", limits.Risk, *c.CVaRBound)
	default:
		item(cmd, "limits", "broken at risk %g (CVaR bound %.6g, above 0)", limits.Risk, *c.CVaRBound)
	}
	item(cmd, "disk margin", "%v", c.DiskMargin)
	if c.Observer {
		item(cmd, "states", "estimated: the bounds speak of an observer's x, since the record has none")
	}
}

func settingsOf(c control.Certificate) design.Chosen {
	return design.Chosen{
		Scale: c.Scale, Horizon: c.Horizon, Stride: c.Stride, Radius: c.Radius,
		DiskMargin: float64(c.RequiredMargin), Windows: c.Windows, Auto: c.Auto,
	}
}

func describeSettings(cmd *cobra.Command, chosen design.Chosen) {
	auto := func(name string) string {
		if slices.Contains(chosen.Auto, name) {
			return " (auto)"
		}
		return ""
	}
	item(cmd, "radius", "%.6g%s", chosen.Radius, auto("radius"))
	item(cmd, "horizon", "%d%s", chosen.Horizon, auto("horizon"))
	item(cmd, "stride", "%d%s, giving %s", chosen.Stride, auto("stride"), plural(chosen.Windows, "window"))
	item(cmd, "scale", "%.4g%s", chosen.Scale, auto("scale"))
	item(cmd, "margin asked", "%.4g%s", chosen.DiskMargin, auto("disk_margin"))
}
