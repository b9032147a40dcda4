package cdr

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"strings"
)

var errShort = errors.New("the message is shorter than its definition")

// A Message is serialised data being read. The first fault sticks: reads after
// it give nothing, and Err reports it.
type Message struct {
	data  []byte // after the encapsulation header, from where alignment counts
	at    int
	order binary.ByteOrder
	err   error
}

// Reset starts on a new message.
func (m *Message) Reset(data []byte) {
	*m = Message{order: binary.LittleEndian}
	switch {
	case len(data) < 4:
		m.err = errShort
	case data[0] != 0 || data[1] > 1:
		m.err = fmt.Errorf("the message has encapsulation %#x, not plain CDR", data[:2])
	case data[1] == 0:
		m.order = binary.BigEndian
		fallthrough
	default:
		m.data = data[4:]
	}
}

// Err returns the first fault found in the message.
func (m *Message) Err() error { return m.err }

// Check refuses a message that the user's .msg files do not describe from end to
// end. Another version of them would give wrong numbers without a fault.
func (t *Type) Check(m *Message) error {
	if t.supplied == nil {
		return nil
	}
	const padding = 3 // middlewares round the size up to four bytes
	whole := *m
	whole.at = 0
	whole.skipMembers(t.members)
	if errors.Is(whole.err, errShort) || whole.err == nil && len(whole.data)-whole.at > padding {
		return fmt.Errorf("the message's length does not fit %.300s; give the version that the bag was recorded with", strings.Join(t.supplied, ", "))
	}
	return nil
}

// take returns the next count elements of this size, or nil.
func (m *Message) take(count, size int) []byte {
	if count == 0 || m.err != nil {
		return nil // an empty sequence is not aligned
	}
	start := (m.at + size - 1) / size * size
	if start > len(m.data) || count > (len(m.data)-start)/size {
		m.err = errShort
		return nil
	}
	m.at = start + count*size
	return m.data[start:m.at]
}

func (m *Message) count() int {
	if raw := m.take(1, 4); raw != nil {
		return int(min(m.order.Uint32(raw), math.MaxInt32))
	}
	return 0
}

// elements reads, where it is stored, how many elements a member has.
func (m *Message) elements(of member) int {
	switch of.length {
	case single:
		return 1
	case sequence:
		return m.count()
	}
	return of.length
}

func (m *Message) text() []byte {
	raw := m.take(m.count(), 1)
	return raw[:max(0, len(raw)-1)] // without the closing zero
}

func (m *Message) skipMembers(members []member) {
	for _, of := range members {
		m.skipElements(of, m.elements(of))
	}
}

func (m *Message) skipElements(of member, count int) {
	if size := sizeOf(of.primitive); size > 0 {
		m.take(count, size)
		return
	}
	// Each element takes at least a byte, so a false count ends with the data.
	for ; count > 0 && m.err == nil; count-- {
		switch of.primitive {
		case "string":
			m.text()
		case "wstring":
			if m.count() > 0 {
				m.err = errors.New("the message has a wide string, whose size differs between middlewares")
			}
		default:
			m.skipMembers(of.message.members)
		}
	}
}

func (m *Message) number(primitive string) float64 {
	raw := m.take(1, sizeOf(primitive))
	if raw == nil {
		return 0
	}
	switch primitive {
	case "float64":
		return math.Float64frombits(m.order.Uint64(raw))
	case "float32":
		return float64(math.Float32frombits(m.order.Uint32(raw)))
	case "int64":
		return float64(int64(m.order.Uint64(raw)))
	case "uint64":
		return float64(m.order.Uint64(raw))
	case "int32":
		return float64(int32(m.order.Uint32(raw)))
	case "uint32":
		return float64(m.order.Uint32(raw))
	case "int16":
		return float64(int16(m.order.Uint16(raw)))
	case "uint16":
		return float64(m.order.Uint16(raw))
	case "int8":
		return float64(int8(raw[0]))
	}
	return float64(raw[0])
}
