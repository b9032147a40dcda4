//go:build ros

package ros

import (
	"fmt"
	"math"
	"reflect"
	"unsafe"

	"drinc/internal/fieldpath"
)

// A Field is a number or a bool inside the messages of one [Type].
type Field struct {
	typ  *Type
	hops []hop
}

// A hop leads from a message to one of its members, or to one element of it.
type hop struct {
	*member
	fieldpath.Step
	names      *member // the list that Key is looked up in
	namesDepth int     // the hop whose message holds that list
}

// maxDepth bounds a path's length, so that following one needs no allocation.
const maxDepth = 16

// Field resolves a path such as pose.position.x, data[2] or position[slider].
func (t *Type) Field(path string) (*Field, error) {
	steps, err := fieldpath.Parse(path)
	if err != nil {
		return nil, err
	}
	hops, err := resolve(t.layout, steps)
	if err != nil {
		return nil, fmt.Errorf("field %q of %s: %w", path, t.name, err)
	}
	return &Field{t, hops}, nil
}

func resolve(l *layout, steps fieldpath.Path) ([]hop, error) {
	if len(steps) > maxDepth {
		return nil, fmt.Errorf("it is more than %d members deep", maxDepth)
	}
	var hops []hop
	var h hop
	for depth, step := range steps {
		if l == nil {
			return nil, fmt.Errorf("%s has no members", h.name)
		}
		if names := l.nameList(); names != nil {
			h.names, h.namesDepth = names, depth
		}
		if h.member, h.Step = l.member(step.Member), step; h.member == nil {
			return nil, fmt.Errorf("there is no %s, only %s", step.Member, l.memberNames())
		}
		if err := h.checkSelection(); err != nil {
			return nil, err
		}
		hops, l = append(hops, h), h.nested
	}
	switch {
	case l != nil:
		return nil, fmt.Errorf("%s is not a number: add one of %s", h.name, l.memberNames())
	case !h.isNumber():
		return nil, fmt.Errorf("%s is not a number", h.name)
	}
	return hops, nil
}

func (l *layout) nameList() *member {
	for _, m := range l.members {
		if m.array && m.bound == 0 && m.kind == reflect.String && fieldpath.IsNameList(m.name) {
			return m
		}
	}
	return nil
}

func (h *hop) checkSelection() error {
	switch {
	case h.array && !h.Selects():
		return fmt.Errorf("%s is an array: pick an element, as in %[1]s[0]", h.name)
	case !h.array && h.Selects():
		return fmt.Errorf("%s is not an array", h.name)
	case h.Key != "" && (h.names == nil || h.bound > 0):
		return fmt.Errorf("the elements of %s have no names: use an index, as in %[1]s[0]", h.name)
	case h.bound > 0 && h.Index >= h.bound:
		return fmt.Errorf("%s has only %d elements", h.name, h.bound)
	}
	return nil
}

// Get returns the field's value. It reports false if the message lacks the element or the name,
// or is of another type.
func (f *Field) Get(m *Message) (float64, bool) {
	p := f.locate(m, false)
	if p == nil {
		return 0, false
	}
	return readNumber(p, f.hops[len(f.hops)-1].kind), true
}

// Set gives the field a value, adding the name and lengthening arrays where needed. Elements skipped
// on the way to an index are 0; those of other names are NaN, which means "none". An integer gets
// the nearest value that it can hold.
func (f *Field) Set(m *Message, value float64) {
	if p := f.locate(m, true); p != nil {
		writeNumber(p, f.hops[len(f.hops)-1].kind, value)
	}
}

func (f *Field) locate(m *Message, create bool) unsafe.Pointer {
	if m.typ.support != f.typ.support {
		return nil
	}
	var messages [maxDepth]unsafe.Pointer
	p := m.data
	for depth := range f.hops {
		h := &f.hops[depth]
		messages[depth] = p
		if p = unsafe.Add(p, h.offset); !h.array {
			continue
		}
		index := h.Index
		if h.Key != "" {
			index = h.lookUp(unsafe.Add(messages[h.namesDepth], h.names.offset), create)
		}
		if create {
			h.extend(p, index+1)
		}
		first, length := h.elements(p)
		if index < 0 || index >= length {
			return nil
		}
		p = h.element(first, index)
	}
	return p
}

// lookUp returns the index of the hop's key in the list of names at p, or -1.
func (h *hop) lookUp(p unsafe.Pointer, create bool) int {
	first, length := h.names.elements(p)
	for i := range length {
		if viewString(h.names.element(first, i)) == h.Key {
			return i
		}
	}
	if !create {
		return -1
	}
	h.names.grow(p, length+1)
	first, _ = h.names.elements(p)
	writeString(h.names.element(first, length), h.Key)
	return length
}

// extend makes the array at p at least as long as length.
func (h *hop) extend(p unsafe.Pointer, length int) {
	_, old := h.elements(p)
	if old >= length {
		return
	}
	h.grow(p, length)
	if h.Key == "" || !h.isNumber() {
		return
	}
	first, _ := h.elements(p)
	for i := old; i < length; i++ {
		writeNumber(h.element(first, i), h.kind, math.NaN())
	}
}
