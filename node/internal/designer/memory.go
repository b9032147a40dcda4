package designer

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"drinc/control"
	"drinc/design"
)

const (
	// remembered covers the running design, the one before it, and some that failed since.
	remembered   = 4
	memoryFormat = 1
)

// made is a design of this designer's, with what the controller's status does not tell of it.
type made struct {
	File   json.RawMessage `json:"controller"`
	Colour *colour         `json:"colour"`

	controller *control.Controller
}

func newMade(c *control.Controller, problem design.Problem) *made {
	m := &made{controller: c}
	m.File, _ = c.Marshal() // it has just been made into a message
	if problem, err := problem.For(c); err == nil {
		if r, ok := residualsOf(problem, 2*batches); ok {
			m.Colour = newColour(r.noise)
		}
	}
	return m
}

// A memory holds the designs that were loaded or run last, newest first.
type memory struct {
	Format  int     `json:"format"`
	Designs []*made `json:"designs"`

	unsaved bool
}

func (m *memory) add(d *made) {
	others := slices.DeleteFunc(slices.Clone(m.Designs), func(other *made) bool { return other == d })
	m.Designs, m.unsaved = slices.Concat([]*made{d}, others[:min(len(others), remembered-1)]), true
}

// recall returns the design that has the certificate, or nil.
func (m *memory) recall(c *control.Certificate) *made {
	for _, d := range m.Designs {
		if own := d.controller.Certificate; own.Objective == c.Objective && own.RecordedCost == c.RecordedCost && own.Steps == c.Steps {
			m.add(d)
			return d
		}
	}
	return nil
}

// Save offers the designs to keep over a restart, if they have changed since store last took them.
// Any goroutine may turn them into JSON, for Restore.
func (c *Core) Save(store func(designs any) (taken bool)) {
	if c.memory.unsaved && store(memory{Format: memoryFormat, Designs: c.memory.Designs}) {
		c.memory.unsaved = false
	}
}

// Restore takes back what Save offered. Call it before any event.
func (c *Core) Restore(text []byte) error {
	var m memory
	if err := json.Unmarshal(text, &m); err != nil {
		return err
	}
	if m.Format != memoryFormat {
		return fmt.Errorf("its format is %d, and this version reads %d", m.Format, memoryFormat)
	}
	for _, d := range m.Designs {
		if d == nil {
			return errors.New("a design is missing")
		}
		var err error
		if d.controller, err = control.Parse(d.File); err == nil {
			err = c.config.Problem.Plant.Match(d.controller.GivenPlant())
		}
		if err != nil {
			return err
		}
	}
	c.memory = m
	return nil
}
