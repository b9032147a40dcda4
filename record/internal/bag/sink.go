package bag

import (
	"bytes"
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/klauspost/compress/zstd"

	"drinc/internal/signals"
	"drinc/record/internal/bag/cdr"
)

const (
	maxMessageSize     = 16 << 20
	maxDefinitionSize  = 1 << 20
	maxDefinitionsSize = 256 << 20
	// maxValues is about an hour of nine signals at 1 kHz.
	maxValues = 1 << 25

	clockTopic = "/clock"
	// clockChannel is the channel of /clock's events.
	clockChannel = -1
)

var errTooMany = fmt.Errorf("it holds more than the limit of %d values; cut it with ros2 bag convert", maxValues)

// A topic is what a bag's file says about one stream of messages.
type topic struct{ name, messageType, encoding, definition string }

// A receiver takes the messages of one topic. Published is zero if it is not known.
type receiver func(logTime, published time.Duration, data []byte) error

// An event is one signal's value in one message.
type event struct {
	logTime, stamp time.Duration
	value          float64
	channel        int32
	// episode counts how often the topic's log time has jumped back, as it does
	// when a simulator is reset under a recorder on simulated time.
	episode int32
	// order is its message's place in the bag, which tells equal log times apart.
	order int32
}

// time returns the stamp, or the log time if there is none.
func (e event) time() time.Duration {
	if e.stamp > 0 {
		return e.stamp
	}
	return e.logTime
}

// A stream is what one topic gave.
type stream struct {
	events []event
	// transits are the nanoseconds from publishing to logging of each message that gave an event.
	transits    []float64
	unpublished bool // some message had no time of publishing
	last        time.Duration
	episode     int32
	// fault is kept, not returned: the topic may be another robot's.
	fault error
}

// A sink collects the signals from every topic that could be theirs. Which
// namespace is meant can be told only once all topics are known.
type sink struct {
	ctx      context.Context
	channels []Signal // y, then x, then u
	library  cdr.Library

	streams         map[string]*stream
	values          int
	messages        int32 // that gave a value
	definitionBytes int
	message         cdr.Message
	zstd            *zstd.Decoder
}

// namespaceOf returns the namespace in which a signal's topic has this full name.
func namespaceOf(full, wanted string) (namespace string, ok bool) {
	if strings.HasPrefix(wanted, "/") {
		return "", full == wanted
	}
	return strings.CutSuffix(full, "/"+wanted)
}

type binding struct {
	channel int32
	read    signals.Reader[*cdr.Message]
}

// A decoder takes the signals out of one topic's messages.
type decoder struct {
	layout   *cdr.Type
	bindings []binding
	stamp    func(*cdr.Message) time.Duration
}

// open returns nil for a topic that is not needed.
func (s *sink) open(t topic) receiver {
	name := "/" + strings.TrimPrefix(t.name, "/")
	if s.streams[name] == nil {
		s.streams[name] = &stream{}
	}
	to := s.streams[name]
	d, err := s.bind(name, t)
	if err != nil {
		to.fault = fmt.Errorf("topic %s: %w", name, err)
	}
	if d == nil {
		return nil
	}
	return func(logTime, published time.Duration, data []byte) error {
		if before := len(to.events); to.fault == nil {
			if err := s.receive(to, logTime, data, d); err != nil {
				to.fault = fmt.Errorf("topic %s at %.3f s: %w", name, logTime.Seconds(), err)
			}
			if len(to.events) > before && published > 0 {
				to.transits = append(to.transits, float64(logTime-published))
			} else if len(to.events) > before {
				to.unpublished = true
			}
		}
		if s.values > maxValues {
			return errTooMany
		}
		return nil
	}
}

// bind returns nil for a topic that is not needed.
func (s *sink) bind(name string, t topic) (*decoder, error) {
	var wanted []int
	for i, signal := range s.channels {
		if _, ok := namespaceOf(name, signal.Topic); ok {
			wanted = append(wanted, i)
		}
	}
	if wanted == nil && name != clockTopic {
		return nil, nil
	}
	if t.encoding != "cdr" {
		return nil, fmt.Errorf("its encoding is %.20q; expected cdr", t.encoding)
	}
	layout, err := cdr.Parse(t.messageType, t.definition, s.library)
	if err != nil {
		return nil, err
	}
	if wanted == nil {
		return &decoder{layout, []binding{{clockChannel, func(*cdr.Message) (float64, bool) { return 0, true }}}, layout.Time("clock")}, nil
	}
	d := &decoder{layout: layout, stamp: layout.Time("header.stamp", "stamp")}
	for _, i := range wanted {
		read, err := bindSignal(layout, t.messageType, s.channels[i])
		if err != nil {
			return nil, err
		}
		d.bindings = append(d.bindings, binding{int32(i), read})
	}
	return d, nil
}

func bindSignal(layout *cdr.Type, messageType string, signal Signal) (signals.Reader[*cdr.Message], error) {
	if !cdr.SameName(messageType, signal.Type) {
		return nil, fmt.Errorf("it carries %.100s, but signal %s expects %s", messageType, signal.Name, signal.Type)
	}
	return signals.Bind(signal.Field, func(path string) (signals.Reader[*cdr.Message], error) {
		field, err := layout.Field(path)
		return field.Get, err
	})
}

func (s *sink) receive(to *stream, logTime time.Duration, data []byte, d *decoder) error {
	data, err := s.unpack(data)
	if err != nil {
		return err
	}
	if len(to.events) > 0 && logTime < to.last-time.Second {
		to.episode++
	}
	to.last = logTime
	s.message.Reset(data)
	if err := d.layout.Check(&s.message); err != nil {
		return err
	}
	e := event{logTime: logTime, stamp: d.stamp(&s.message), episode: to.episode, order: s.messages}
	for _, b := range d.bindings {
		if value, ok := b.read(&s.message); ok {
			e.channel, e.value = b.channel, value
			to.events = append(to.events, e)
			s.values, s.messages = s.values+1, e.order+1
		}
	}
	return s.message.Err()
}

// unpack undoes the recorder's compression of single messages.
func (s *sink) unpack(data []byte) (_ []byte, err error) {
	if !bytes.HasPrefix(data, []byte(zstdMagic)) {
		return data, nil
	}
	if s.zstd == nil {
		s.zstd, err = zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxMemory(maxMessageSize))
		if err != nil {
			return nil, err
		}
	}
	return s.zstd.DecodeAll(data, nil)
}
