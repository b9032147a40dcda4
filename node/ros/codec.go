//go:build ros

package ros

import (
	"fmt"
	"reflect"
	"strings"
	"time"
	"unsafe"
)

// A codec copies between a Go value, which must be addressable, and its counterpart in a C message.
type codec struct {
	encode func(to unsafe.Pointer, from reflect.Value) error
	decode func(to reflect.Value, from unsafe.Pointer)
}

// A mapping ties the struct T to a message type.
type mapping[T any] struct {
	*Type
	codec codec
}

func loadMapping[T any](name string) (mapping[T], error) {
	t, err := LoadType(name)
	if err != nil {
		return mapping[T]{}, err
	}
	return newMapping[T](t)
}

func newMapping[T any](t *Type) (mapping[T], error) {
	c, err := structCodec(t.layout, reflect.TypeFor[T]())
	if err != nil {
		err = fmt.Errorf("%v does not match the installed %s: %w", reflect.TypeFor[T](), t.name, err)
	}
	return mapping[T]{t, c}, err
}

func (m *mapping[T]) load(pkg, folder, name string) error {
	t, err := loadMessage(pkg, folder, name)
	if err == nil {
		*m, err = newMapping[T](t)
	}
	return err
}

func (m mapping[T]) encode(to *Message, from *T) error {
	return m.codec.encode(to.data, reflect.ValueOf(from).Elem())
}

func (m mapping[T]) decode(from *Message) *T {
	to := new(T)
	m.codec.decode(reflect.ValueOf(to).Elem(), from.data)
	return to
}

// A boundField is a struct's field with the member that it stands for.
type boundField struct {
	codec
	index  int
	offset uintptr
}

func structCodec(l *layout, t reflect.Type) (codec, error) {
	fields, err := bindFields(l, t)
	return codec{
		encode: func(to unsafe.Pointer, from reflect.Value) error {
			for _, f := range fields {
				if err := f.encode(unsafe.Add(to, f.offset), from.Field(f.index)); err != nil {
					return err
				}
			}
			return nil
		},
		decode: func(to reflect.Value, from unsafe.Pointer) {
			for _, f := range fields {
				f.decode(to.Field(f.index), unsafe.Add(from, f.offset))
			}
		},
	}, err
}

func bindFields(l *layout, t reflect.Type) ([]boundField, error) {
	if t.Kind() != reflect.Struct {
		return nil, fmt.Errorf("%v is not a struct", t)
	}
	var fields []boundField
	for i := range t.NumField() {
		field := t.Field(i)
		if !field.IsExported() || field.Tag.Get("ros") == "-" {
			continue
		}
		m := l.memberForField(field.Name)
		if m == nil {
			return nil, fmt.Errorf("%s has no member for %s", l.name, field.Name)
		}
		newCodec := elementCodec
		if m.array {
			newCodec = arrayCodec
		}
		c, err := newCodec(m, field.Type)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", m.name, err)
		}
		fields = append(fields, boundField{c, i, m.offset})
	}
	return fields, nil
}

func (l *layout) memberForField(name string) *member {
	for _, m := range l.members {
		if strings.EqualFold(strings.ReplaceAll(m.name, "_", ""), strings.ReplaceAll(name, "_", "")) {
			return m
		}
	}
	return nil
}

var timeCodec = codec{
	encode: func(to unsafe.Pointer, from reflect.Value) error {
		writeTime(to, time.Duration(from.Int()))
		return nil
	},
	decode: func(to reflect.Value, from unsafe.Pointer) { to.SetInt(int64(readTime(from))) },
}

var stringCodec = codec{
	encode: func(to unsafe.Pointer, from reflect.Value) error {
		// rclpy raises an exception on receiving anything else.
		writeString(to, strings.ToValidUTF8(from.String(), "\uFFFD"))
		return nil
	},
	decode: func(to reflect.Value, from unsafe.Pointer) { to.SetString(strings.Clone(viewString(from))) },
}

func elementCodec(m *member, t reflect.Type) (codec, error) {
	switch {
	case m.isTime() && t.Kind() == reflect.Int64:
		return timeCodec, nil
	case m.kind != t.Kind():
		return codec{}, fmt.Errorf("it is a %v, not a %v", m.kind, t)
	case m.kind == reflect.Struct:
		return structCodec(m.nested, t)
	case m.kind == reflect.String:
		return stringCodec, nil
	}
	return codec{
		encode: func(to unsafe.Pointer, from reflect.Value) error {
			copy(bytesAt(to, m.size), goBytes(from, m.size))
			return nil
		},
		decode: func(to reflect.Value, from unsafe.Pointer) { copy(goBytes(to, m.size), bytesAt(from, m.size)) },
	}, nil
}

func goBytes(v reflect.Value, size uintptr) []byte { return bytesAt(v.Addr().UnsafePointer(), size) }

func arrayCodec(m *member, t reflect.Type) (codec, error) {
	if t.Kind() != reflect.Slice && (t.Kind() != reflect.Array || !m.fixed || t.Len() != m.bound) {
		return codec{}, fmt.Errorf("it is an array that a %v cannot hold", t)
	}
	element, err := elementCodec(m, t.Elem())
	a := arrayOf{m, element}
	return codec{a.encode, a.decode}, err
}

// arrayOf is the codec of an array. Numbers are copied in one piece.
type arrayOf struct {
	*member
	each codec
}

func (a arrayOf) encode(to unsafe.Pointer, from reflect.Value) error {
	length := from.Len()
	if a.fixed && length != a.bound || a.bound > 0 && length > a.bound {
		return fmt.Errorf("%s holds %d elements, not %d", a.name, a.bound, length)
	}
	if !a.fixed {
		a.resize(to, length)
	}
	first, _ := a.elements(to)
	if size := uintptr(length) * a.size; a.isNumber() && length > 0 {
		copy(bytesAt(first, size), goBytes(from.Index(0), size))
		return nil
	}
	for i := range length {
		if err := a.each.encode(a.element(first, i), from.Index(i)); err != nil {
			return err
		}
	}
	return nil
}

func (a arrayOf) decode(to reflect.Value, from unsafe.Pointer) {
	first, length := a.elements(from)
	if length == 0 {
		return
	}
	if to.Kind() == reflect.Slice {
		to.Set(reflect.MakeSlice(to.Type(), length, length))
	}
	if size := uintptr(length) * a.size; a.isNumber() {
		copy(goBytes(to.Index(0), size), bytesAt(first, size))
		return
	}
	for i := range length {
		a.each.decode(to.Index(i), a.element(first, i))
	}
}
