// Package bag reads a log of steps from a ROS 2 bag, in MCAP or sqlite3, with no
// ROS installed.
//
// The sink decodes each message into events. Their log times are moved to the
// plant's clock (clock.go), and the measurements are thinned to steps as the
// controller does it (measurements.go). A timeline then places each command among
// the steps, and a step's u is the mean of what the actuator held during it
// (commands.go). Nothing assumes that drinc sent the commands.
package bag

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"drinc/record/internal/bag/cdr"
	"drinc/record/internal/samples"
)

// Signal says where one number is found.
type Signal struct{ Name, Topic, Type, Field string }

// Mapping says what to take from a bag.
type Mapping struct {
	Period                         time.Duration
	Measurements, States, Commands []Signal
	// Namespace is that of the relative topics, such as "/" or "/robot1". If it
	// is empty, the root is taken, or else the only one that has them.
	Namespace string
	// SimTime: the plant ran by /clock, even if the measurements' times do not show it.
	SimTime bool
	// Delays are the periods by which the model delays each command. Nil means none.
	Delays []int
	// Library has the definitions that the bag lacks.
	Library cdr.Library
}

// Log is what a bag gave. Notes say what the user should know about it.
type Log struct {
	Steps []samples.Step
	Notes []string

	subjects map[string]subject
}

// A subject is where in Notes a matter is noted, and on how much evidence.
type subject struct{ note, evidence int }

// Read reads a bag's folder, or a single file of one.
func Read(ctx context.Context, path string, mapping Mapping) (*Log, error) {
	files, err := filesOf(path)
	if err != nil {
		return nil, err
	}
	log, to := &Log{}, newSink(ctx, mapping)
	for _, file := range files {
		switch err := readFile(file, to); {
		case errors.Is(err, errCutShort):
			log.note("%s is cut short; what comes before the cut is used", filepath.Base(file))
		case err != nil && file != path:
			return nil, fmt.Errorf("%s: %w", filepath.Base(file), err)
		case err != nil:
			return nil, err
		}
	}
	if err := log.fill(to, mapping); err != nil {
		if len(log.Notes) > 0 {
			err = fmt.Errorf("%w (%s)", err, log.Notes[0])
		}
		return nil, err
	}
	return log, nil
}

func newSink(ctx context.Context, mapping Mapping) *sink {
	return &sink{
		ctx:      ctx,
		channels: slices.Concat(mapping.Measurements, mapping.States, mapping.Commands),
		library:  mapping.Library,
		streams:  map[string]*stream{},
	}
}

func (l *Log) note(format string, args ...any) {
	if text := fmt.Sprintf(format, args...); !slices.Contains(l.Notes, text) {
		l.Notes = append(l.Notes, text)
	}
}

// noteOnce keeps, of all that parts of the bag say on a matter, what rests on the most evidence.
func (l *Log) noteOnce(matter string, evidence int, format string, args ...any) {
	old, noted := l.subjects[matter]
	if !noted {
		old.note, l.Notes = len(l.Notes), append(l.Notes, "")
	}
	if !noted || evidence > old.evidence {
		l.Notes[old.note], l.subjects[matter] = fmt.Sprintf(format, args...), subject{old.note, evidence}
	}
}

// fill turns the sink's events into steps.
func (l *Log) fill(from *sink, mapping Mapping) error {
	namespace, err := from.namespace(mapping)
	if err != nil {
		return err
	}
	from.undoStalls()
	l.subjects = map[string]subject{}
	a := assembly{Mapping: mapping, log: l}
	var events []event
	for i, signal := range from.channels {
		own, err := from.eventsOf(int32(i), fullName(namespace, signal.Topic))
		if err == nil && len(own) == 0 {
			err = from.explainAbsence(signal, fullName(namespace, signal.Topic))
			if a.isState(int32(i)) {
				l.note("%v; the states are not used", err)
				a.withoutStates, err = true, nil
			}
		}
		if err != nil {
			return err
		}
		events = append(events, own...)
	}
	ticks, err := from.eventsOf(clockChannel, clockTopic)
	if err == nil {
		events = append(events, ticks...)
	} else if mapping.SimTime {
		return err
	}
	slices.SortFunc(events, func(a, b event) int {
		return cmp.Or(cmp.Compare(a.episode, b.episode), cmp.Compare(a.logTime, b.logTime), cmp.Compare(a.order, b.order), cmp.Compare(a.channel, b.channel))
	})
	return a.run(events)
}

func fullName(namespace, topic string) string {
	if strings.HasPrefix(topic, "/") {
		return topic
	}
	return namespace + "/" + topic
}

// namespace returns where the relative topics are, without a closing slash.
func (s *sink) namespace(mapping Mapping) (string, error) {
	needed := slices.Concat(mapping.Measurements, mapping.Commands)
	relative := slices.IndexFunc(needed, func(signal Signal) bool { return !strings.HasPrefix(signal.Topic, "/") })
	if mapping.Namespace != "" || relative < 0 {
		return strings.TrimSuffix(mapping.Namespace, "/"), nil
	}
	var partial, complete []string
	for _, name := range slices.Sorted(maps.Keys(s.streams)) {
		if namespace, ok := namespaceOf(name, needed[relative].Topic); ok {
			partial = append(partial, namespace)
			if !slices.ContainsFunc(needed, func(signal Signal) bool { return s.streams[fullName(namespace, signal.Topic)] == nil }) {
				complete = append(complete, namespace)
			}
		}
	}
	switch {
	case slices.Contains(complete, ""):
		return "", nil
	case len(complete) > 1:
		return "", fmt.Errorf("the topics are there in several namespaces (%.200s); choose one, as in --node %s/designer",
			strings.Join(complete, ", "), complete[0])
	}
	return slices.Concat(complete, partial, []string{""})[0], nil
}

func (s *sink) eventsOf(channel int32, topic string) (events []event, err error) {
	from := s.streams[topic]
	if from == nil {
		return nil, nil
	}
	for _, e := range from.events {
		if e.channel == channel {
			events = append(events, e)
		}
	}
	return events, from.fault
}

func (s *sink) explainAbsence(signal Signal, topic string) error {
	if s.streams[topic] != nil {
		return fmt.Errorf("no message on %s has %s, which is signal %s", topic, signal.Field, signal.Name)
	}
	return fmt.Errorf("it has no topic %s for signal %s; its topics are [%.400s]",
		topic, signal.Name, strings.Join(slices.Sorted(maps.Keys(s.streams)), ", "))
}
