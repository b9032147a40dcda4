package cdr

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"drinc/internal/fieldpath"
)

// A Field is a path to one number, resolved against a type.
type Field struct{ hops []hop }

// A hop enters one member of a message.
type hop struct {
	fieldpath.Step
	in     *Type
	member int
	// For a Key: the hop whose message lists the names, and the list's member.
	namesHop, namesMember int
}

// Field resolves a path such as pose.position.x, data[2] or position[slider].
func (t *Type) Field(text string) (*Field, error) {
	path, err := fieldpath.Parse(text)
	if err != nil {
		return nil, err
	}
	f := &Field{}
	inside := member{message: t}
	for _, step := range path {
		if inside, err = f.add(inside, step); err != nil {
			return nil, fmt.Errorf("field %q: %w", text, err)
		}
	}
	if sizeOf(inside.primitive) == 0 {
		return nil, fmt.Errorf("field %q is a %s, not a number", text, inside.typeName())
	}
	return f, nil
}

func (f *Field) add(parent member, step fieldpath.Step) (member, error) {
	t := parent.message
	if t == nil {
		return parent, fmt.Errorf("%s is a %s and has no %s", parent.name, parent.primitive, step.Member)
	}
	at := slices.IndexFunc(t.members, func(m member) bool { return m.name == step.Member })
	if at < 0 {
		return parent, fmt.Errorf("%s has no %s; it has %s", t.name, step.Member, cmp.Or(t.memberNames(), "no fields in its definition"))
	}
	m := t.members[at]
	f.hops = append(f.hops, hop{Step: step, in: t, member: at})
	switch {
	case m.length == single && step.Selects():
		return m, fmt.Errorf("%s is not an array", m.name)
	case m.length != single && !step.Selects():
		return m, fmt.Errorf("%s is an array; pick an entry, as in %s[0]", m.name, m.name)
	case step.Key != "" && !f.findNames():
		return m, fmt.Errorf("the message has no list of names to look up %q in", step.Key)
	}
	return m, nil
}

func (t *Type) memberNames() string {
	names := make([]string, len(t.members))
	for i, m := range t.members {
		names[i] = m.name
	}
	return strings.Join(names, ", ")
}

// findNames points the last hop at the nearest enclosing list of names.
func (f *Field) findNames() bool {
	last := &f.hops[len(f.hops)-1]
	for i, h := range slices.Backward(f.hops) {
		at := slices.IndexFunc(h.in.members, func(m member) bool {
			return m.primitive == "string" && m.length != single && fieldpath.IsNameList(m.name)
		})
		if at >= 0 {
			last.namesHop, last.namesMember = i, at
			return true
		}
	}
	return false
}

// Get returns the field's value, or false if this message does not carry it:
// it lists other joints, its array is too short, or it is faulty.
func (f *Field) Get(m *Message) (float64, bool) {
	var leaf member
	starts := make([]int, 0, 8)
	m.at = 0
	for _, h := range f.hops {
		starts = append(starts, m.at)
		index := max(h.Index, 0)
		if h.Key != "" {
			m.at = starts[h.namesHop]
			index = m.lookUp(f.hops[h.namesHop].in, h.namesMember, h.Key)
			m.at = starts[len(starts)-1]
		}
		leaf = h.in.members[h.member]
		m.skipMembers(h.in.members[:h.member])
		if index < 0 || index >= m.elements(leaf) {
			return 0, false
		}
		m.skipElements(leaf, index)
	}
	value := m.number(leaf.primitive)
	return value, m.err == nil
}

// lookUp returns where key stands in a list of names, or -1.
func (m *Message) lookUp(t *Type, list int, key string) int {
	m.skipMembers(t.members[:list])
	for i, count := 0, m.elements(t.members[list]); i < count && m.err == nil; i++ {
		if string(m.text()) == key {
			return i
		}
	}
	return -1
}

// Time returns a reader of the first of the members that is a ROS time. The
// reader gives zero if none is.
func (t *Type) Time(members ...string) func(*Message) time.Duration {
	for _, name := range members {
		seconds, err := t.Field(name + ".sec")
		nanoseconds, errNano := t.Field(name + ".nanosec")
		if err != nil || errNano != nil {
			continue
		}
		return func(m *Message) time.Duration {
			whole, _ := seconds.Get(m)
			part, _ := nanoseconds.Get(m)
			return time.Duration(whole)*time.Second + time.Duration(part)
		}
	}
	return func(*Message) time.Duration { return 0 }
}
