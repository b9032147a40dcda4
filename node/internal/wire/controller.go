// Package wire converts between the controller file and the ROS messages that
// the two nodes exchange.
package wire

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"drinc/control"
	"drinc/internal/lti"
	"drinc/msgs"
)

// object is a JSON object whose entries are passed on unread.
type object map[string]json.RawMessage

// Message returns a controller as a message.
func Message(c *control.Controller) (msgs.Controller, error) {
	text, err := c.Marshal()
	if err != nil {
		return msgs.Controller{}, err
	}
	var details object
	if err := json.Unmarshal(text, &details); err != nil {
		return msgs.Controller{}, err
	}
	for _, key := range []string{"format", "plant", "phi", "offset"} {
		delete(details, key)
	}
	text, err = json.Marshal(details)
	n, m, p := c.Plant.Dims()
	return msgs.Controller{
		Format: 1,
		Plant: msgs.Plant{
			States: uint32(n), Inputs: uint32(m), Outputs: uint32(p),
			A: flat(c.Plant.A), B: flat(c.Plant.B), C: flat(c.Plant.C),
			Period: c.Plant.Period, Delay: uint32(c.Plant.Delay),
		},
		Horizon: uint32(c.Horizon()), Phi: flat(c.Phi), Offset: slices.Clone(c.Offset),
		Certificate: Certificate(c.Certificate), Details: string(text),
	}, err
}

// Certificate returns the entries of a certificate that have fields in a message.
func Certificate(c control.Certificate) msgs.Certificate {
	message := msgs.Certificate{
		Objective: c.Objective, CVaRBound: math.NaN(), Tight: c.Tight, Radius: c.Radius, DiskMargin: float64(c.DiskMargin),
	}
	if c.CVaRBound != nil {
		message.CVaRBound = *c.CVaRBound
	}
	return message
}

func flat(a *mat.Dense) []float64 { return mat.DenseCopyOf(a).RawMatrix().Data }

// File returns the text of the controller file that a request carries, unchecked:
// control.Parse judges files and messages alike.
func File(request *msgs.LoadRequest) ([]byte, error) {
	c := &request.Controller
	switch {
	case request.JSON != "" && len(c.Phi) > 0:
		return nil, errors.New("the request has both controller and json; give one")
	case request.JSON != "":
		return []byte(request.JSON), nil
	case len(c.Phi) == 0:
		return nil, errors.New("the request has no controller: phi is empty")
	case len(c.Details)+len(c.Phi) > control.MaxFileSize:
		return nil, fmt.Errorf("the controller is larger than the limit of %d MiB", control.MaxFileSize>>20)
	}
	file, err := fileEntries(c)
	if err != nil {
		return nil, err
	}
	var details object
	if err := json.Unmarshal([]byte(c.Details), &details); err != nil {
		return nil, errors.New("details must be the JSON object that came with the controller")
	}
	if file["certificate"], err = certificateEntries(c.Certificate, details["certificate"]); err != nil {
		return nil, err
	}
	return json.Marshal(under(file, details))
}

// under adds to entries those of rest that it lacks.
func under(entries map[string]any, rest object) map[string]any {
	for key, value := range rest {
		if _, set := entries[key]; !set {
			entries[key] = value
		}
	}
	return entries
}

func fileEntries(c *msgs.Controller) (map[string]any, error) {
	p := c.Plant
	if p.States > control.MaxStates || p.Inputs > control.MaxInputs || p.Outputs > control.MaxOutputs ||
		p.Delay > control.MaxStates || c.Horizon > control.MaxHorizon {
		return nil, fmt.Errorf("the controller is too large: at most %d states, %d inputs, %d outputs and a horizon of %d are supported",
			control.MaxStates, control.MaxInputs, control.MaxOutputs, control.MaxHorizon)
	}
	var failure error
	matrix := func(name string, values []float64, rows, cols uint32) [][]float64 {
		switch {
		case failure != nil:
		case len(values) != int(rows)*int(cols) || len(values) == 0:
			failure = fmt.Errorf("%s has %d numbers, but the sizes in the message call for %d×%d", name, len(values), rows, cols)
		case !lti.AllFinite(values):
			failure = fmt.Errorf("%s holds a NaN or an infinity", name)
		default:
			return slices.Collect(slices.Chunk(values, int(cols)))
		}
		return nil
	}
	n := p.States + p.Delay*p.Inputs
	matrix("plant.period", []float64{p.Period}, 1, 1)
	file := map[string]any{
		"format": c.Format,
		"plant": map[string]any{
			"A": matrix("plant.a", p.A, p.States, p.States), "B": matrix("plant.b", p.B, p.States, p.Inputs),
			"C": matrix("plant.c", p.C, p.Outputs, p.States), "period": p.Period, "delay": p.Delay,
		},
		"phi":    matrix("phi", c.Phi, n+p.Inputs, (n+p.Outputs)*(c.Horizon+1)),
		"offset": c.Offset,
	}
	matrix("offset", c.Offset, n+p.Inputs, 1)
	return file, failure
}

func certificateEntries(c msgs.Certificate, details json.RawMessage) (map[string]any, error) {
	var rest object
	if err := json.Unmarshal(details, &rest); err != nil {
		return nil, errors.New("details must hold the certificate as a JSON object")
	}
	if !lti.AllFinite([]float64{c.Objective, c.Radius, c.DiskMargin}) || math.IsInf(c.CVaRBound, 0) {
		return nil, errors.New("the certificate holds a NaN or an infinity")
	}
	entries := map[string]any{
		"objective": c.Objective, "cvar_bound": nil, "tight": c.Tight, "radius": c.Radius, "disk_margin": c.DiskMargin,
	}
	if !math.IsNaN(c.CVaRBound) {
		entries["cvar_bound"] = c.CVaRBound
	}
	return under(entries, rest), nil
}

// ID names some text by its content.
func ID(text []byte) string {
	sum := sha256.Sum256(text)
	return hex.EncodeToString(sum[:6])
}

// Fingerprint names a plant. It is blind to rounding, so that two processors that
// discretise one model agree on it.
func Fingerprint(p control.Plant) string {
	n, m, outputs := p.Dims()
	text := fmt.Appendf(nil, "%d %d %d %d %.7g", n, m, outputs, p.Delay, p.Period)
	for _, a := range []*mat.Dense{p.A, p.B, p.C} {
		floor := 1e-11 * lti.MaxAbs(a)
		for _, v := range flat(a) {
			if math.Abs(v) <= floor {
				v = 0
			}
			// In binary, since round decimal numbers sit on the edges of decimal rounding.
			text = fmt.Appendf(text, " %.5x", v)
		}
	}
	return ID(text)
}
