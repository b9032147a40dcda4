//go:build ros

package node

import (
	"fmt"
	"strings"
	"time"

	"drinc/node/ros"
)

// remindEvery is how often, in wall time, the log repeats a problem that lasts.
const remindEvery = 10 * time.Second

// Levels of diagnostic_msgs/DiagnosticStatus.
const (
	levelOK uint8 = iota
	levelWarn
	levelError
)

type (
	keyValue         struct{ Key, Value string }
	diagnosticStatus struct {
		Level                     uint8
		Name, Message, HardwareID string
		Values                    []keyValue
	}
	diagnosticArray struct {
		Header struct{ Stamp time.Duration }
		Status []diagnosticStatus
	}
)

// A problem's key stays the same while its text changes.
type problem struct {
	level     uint8
	key, text string
}

// A diagnosis is one report on a node's health.
type diagnosis struct {
	summary  string // for when there is no problem
	problems []problem
	values   []keyValue
}

// flag adds a problem, unless its text is empty.
func (d *diagnosis) flag(level uint8, key, text string) {
	if text != "" {
		d.problems = append(d.problems, problem{level, key, text})
	}
}

func (d *diagnosis) note(key, format string, value any) {
	d.values = append(d.values, keyValue{key, fmt.Sprintf(format, value)})
}

// diagnostics sends diagnoses to /diagnostics, and their problems to the log.
type diagnostics struct {
	node      *ros.Node
	publisher *ros.Publisher[diagnosticArray]
	logged    map[string]time.Time
}

func newDiagnostics(n *ros.Node) (*diagnostics, error) {
	publisher, err := ros.NewPublisher[diagnosticArray](n, "/diagnostics", "diagnostic_msgs/msg/DiagnosticArray", ros.QoS{})
	return &diagnostics{node: n, publisher: publisher, logged: map[string]time.Time{}}, err
}

func (d *diagnostics) report(found *diagnosis) {
	status := diagnosticStatus{Level: levelOK, Name: d.node.FullName(), HardwareID: d.node.Namespace(), Message: found.summary, Values: found.values}
	var texts []string
	for _, p := range found.problems {
		status.Level, texts = max(status.Level, p.level), append(texts, p.text)
		d.log(p)
	}
	if texts != nil {
		status.Message = strings.Join(texts, "; ")
	}
	message := diagnosticArray{Status: []diagnosticStatus{status}}
	message.Header.Stamp = d.node.Now()
	warnIfUnsent(d.node, d.publisher.Publish(&message))
}

func (d *diagnostics) log(p problem) {
	if time.Since(d.logged[p.key]) >= remindEvery {
		d.logged[p.key] = time.Now()
		d.node.Warnf("%s", p.text)
	}
}

func warnIfUnsent(n *ros.Node, err error) {
	if err != nil {
		n.Warnf("cannot publish: %v", err)
	}
}

// describe returns the text of an error after a prefix, or nothing for nil.
func describe(prefix string, err error) string {
	if err == nil {
		return ""
	}
	return prefix + err.Error()
}
