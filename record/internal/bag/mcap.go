package bag

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"math"
	"time"

	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"
)

// The format is specified at https://mcap.dev/spec.
const (
	mcapMagic = "\x89MCAP0\r\n"

	opNone    = 0x00 // invalid: the zeros that a power cut leaves
	opFooter  = 0x02
	opSchema  = 0x03
	opChannel = 0x04
	opMessage = 0x05
	opChunk   = 0x06
	opDataEnd = 0x0F

	maxChunkSize = 4 << 30
	maxNameSize  = 4096
)

// An mcapReader reads the data section from front to back. It never uses the
// index, which a recorder that crashed has not written.
type mcapReader struct {
	sink     *sink
	schemas  map[uint16]topic
	channels map[uint16]receiver
	zstd     *zstd.Decoder
	lz4      *lz4.Reader
	buffer   []byte
}

func readMCAP(file io.Reader, to *sink) error {
	r := &mcapReader{sink: to, schemas: map[uint16]topic{}, channels: map[uint16]receiver{}}
	defer func() {
		if r.zstd != nil {
			r.zstd.Close()
		}
	}()
	in := bufio.NewReader(file)
	if _, err := in.Discard(len(mcapMagic)); err != nil {
		return errCutShort
	}
	err := r.records(in, false)
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return errCutShort
	}
	return err
}

// records returns nil at the end of a chunk or of the data section.
func (r *mcapReader) records(in io.Reader, inChunk bool) error {
	var head [9]byte
	for {
		if _, err := io.ReadFull(in, head[:]); inChunk && errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		length := int64(min(binary.LittleEndian.Uint64(head[1:]), math.MaxInt64))
		body := &record{LimitedReader: io.LimitedReader{R: in, N: length}, buffer: &r.buffer}
		switch op := head[0]; {
		case op == opNone:
			return io.ErrUnexpectedEOF
		case op == opSchema:
			r.schema(body)
		case op == opChannel:
			r.channel(body)
		case op == opMessage:
			r.message(body)
		case inChunk:
		case op == opChunk:
			r.chunk(body)
		case op == opDataEnd, op == opFooter:
			return nil
		}
		if err := errors.Join(body.finish(), r.sink.ctx.Err()); err != nil {
			return err
		}
	}
}

func (r *mcapReader) schema(body *record) {
	id := uint16(body.integer(2))
	schema := topic{messageType: body.text(maxNameSize)}
	if body.text(maxNameSize) == "ros2msg" {
		schema.definition = body.text(maxDefinitionSize)
	}
	r.sink.definitionBytes += len(schema.definition)
	if r.sink.definitionBytes > maxDefinitionsSize {
		body.fail(fmt.Errorf("its message definitions exceed the limit of %d MiB", maxDefinitionsSize>>20))
	}
	r.schemas[id] = schema
}

func (r *mcapReader) channel(body *record) {
	id := uint16(body.integer(2))
	t := r.schemas[uint16(body.integer(2))]
	t.name, t.encoding = body.text(maxNameSize), body.text(maxNameSize)
	if _, known := r.channels[id]; !known && body.err == nil {
		r.channels[id] = r.sink.open(t)
	}
}

func (r *mcapReader) message(body *record) {
	receive := r.channels[uint16(body.integer(2))]
	if receive == nil {
		return
	}
	body.integer(4) // the sequence number
	logTime, published := time.Duration(body.integer(8)), time.Duration(body.integer(8))
	if data := body.bytes(uint64(body.N), maxMessageSize); body.err == nil {
		body.fail(receive(logTime, published, data))
	}
}

// chunk streams the records out, so that a chunk that is cut short gives what it has.
func (r *mcapReader) chunk(body *record) {
	body.bytes(16, 16) // its first and last times
	size, checksum := body.integer(8), uint32(body.integer(4))
	compression := body.text(maxNameSize)
	stored := io.LimitReader(body, int64(min(body.integer(8), math.MaxInt64)))
	if size > maxChunkSize {
		body.fail(fmt.Errorf("a chunk of %d bytes exceeds the limit of %d GiB", size, maxChunkSize>>30))
	}
	if body.err != nil {
		return
	}
	plain, err := r.decompress(compression, stored)
	if err != nil {
		body.fail(err)
		return
	}
	hash := crc32.NewIEEE()
	content := &io.LimitedReader{R: io.TeeReader(plain, hash), N: int64(size)}
	err = r.records(bufio.NewReader(content), true)
	if cut := body.finish(); cut != nil {
		return
	}
	switch {
	case err != nil && !errors.Is(err, io.ErrUnexpectedEOF) && !errors.Is(err, io.EOF):
		body.fail(err)
	case err != nil || content.N != 0:
		body.fail(errors.New("it is damaged: a chunk ends in the middle of its records"))
	case checksum != 0 && checksum != hash.Sum32():
		body.fail(errors.New("it is damaged: a chunk does not match its checksum"))
	}
}

func (r *mcapReader) decompress(compression string, stored io.Reader) (_ io.Reader, err error) {
	switch compression {
	case "":
		return stored, nil
	case "lz4":
		if r.lz4 == nil {
			r.lz4 = lz4.NewReader(nil)
		}
		r.lz4.Reset(stored)
		return r.lz4, nil
	case "zstd":
		if r.zstd == nil {
			r.zstd, err = newZstd(stored)
			return r.zstd, err
		}
		return r.zstd, r.zstd.Reset(stored)
	}
	return nil, fmt.Errorf("it is compressed with %.20q; expected zstd, lz4 or none", compression)
}

// A record is the body of one record. Its first fault sticks.
type record struct {
	io.LimitedReader
	buffer *[]byte
	err    error
}

func (b *record) fail(err error) {
	if b.err == nil {
		b.err = err
	}
}

// bytes returns the next n bytes, valid until the next call.
func (b *record) bytes(n, limit uint64) []byte {
	if n > uint64(b.N) {
		b.fail(errors.New("it is damaged: a record is shorter than its fields"))
	} else if n > limit {
		b.fail(fmt.Errorf("an entry of %d bytes exceeds the limit of %d", n, limit))
	}
	if b.err != nil {
		return nil
	}
	if uint64(cap(*b.buffer)) < n {
		*b.buffer = make([]byte, n)
	}
	data := (*b.buffer)[:n]
	_, b.err = io.ReadFull(b, data)
	return data
}

func (b *record) integer(size uint64) uint64 {
	var wide [8]byte
	copy(wide[:], b.bytes(size, 8))
	return binary.LittleEndian.Uint64(wide[:])
}

func (b *record) text(limit uint64) string { return string(b.bytes(b.integer(4), limit)) }

// finish skips the rest of the record and returns its fault.
func (b *record) finish() error {
	if b.err == nil && b.N > 0 {
		_, b.err = io.CopyN(io.Discard, b.R, b.N)
		b.N = 0
	}
	return b.err
}
