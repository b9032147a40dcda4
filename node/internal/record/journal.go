package record

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"sync/atomic"
)

const (
	segmentName = "%012d.rec"
	// The oldest rows go a segment at a time, so the disk holds this share too many.
	segmentsPerRecord = 8
	// A restart begins a segment. Beyond so many, the oldest go whatever they hold.
	maxSegments = 4096
)

type segment struct{ number, rows int }

// A Journal mirrors a record in a folder. It only ever appends to a file or
// removes one, so a kill at any moment loses no more than what was not flushed.
type Journal struct {
	folder   string
	shape    Shape
	capacity int

	segments []segment // oldest first
	next     int       // number of the next segment
	file     *os.File  // the last segment, while it is being filled
	pending  []byte
	syncing  atomic.Bool
}

// OpenJournal reads the rows in folder, which need not exist. The journal and the
// rows are usable even with an error, which then says what could not be read.
func OpenJournal(folder string, shape Shape, capacity int) (*Journal, Rows, error) {
	j := &Journal{folder: folder, shape: shape, capacity: capacity}
	entries, err := os.ReadDir(folder)
	if errors.Is(err, fs.ErrNotExist) {
		err = nil
	}
	var rows Rows
	for _, entry := range entries {
		var number int
		if _, scanErr := fmt.Sscanf(entry.Name(), segmentName, &number); scanErr != nil || entry.Name() != fmt.Sprintf(segmentName, number) {
			continue
		}
		j.next = number + 1
		found, readErr := j.read(number)
		rows = append(rows, found...).Last(capacity)
		err = errors.Join(err, readErr)
	}
	return j, rows, err
}

func (j *Journal) path(number int) string {
	return filepath.Join(j.folder, fmt.Sprintf(segmentName, number))
}

// read adopts a segment. One that it cannot read is left alone, never removed.
func (j *Journal) read(number int) (Rows, error) {
	data, err := os.ReadFile(j.path(number))
	if err != nil {
		return nil, err
	}
	rows, damaged, err := j.shape.parseSegment(data)
	if err != nil {
		return nil, fmt.Errorf("%s is left out: %w", j.path(number), err)
	}
	j.segments = append(j.segments, segment{number, len(rows)})
	if damaged > 0 {
		return rows, fmt.Errorf("%s has %d damaged steps, which are left out", j.path(number), damaged)
	}
	return rows, nil
}

// Append queues a row for the next Flush.
func (j *Journal) Append(row Row) { j.pending = j.shape.appendFrame(j.pending, row) }

// Pending reports whether Flush has anything to write.
func (j *Journal) Pending() bool { return len(j.pending) > 0 }

// Flush hands the queued rows to the operating system. After an error they are
// given up, and a later Flush carries on behind the gap.
func (j *Journal) Flush() error {
	frames := j.pending
	j.pending = j.pending[:0]
	size, perSegment := j.shape.frameSize(), max(1, j.capacity/segmentsPerRecord)
	for len(frames) > 0 {
		if j.file == nil || j.last().rows >= perSegment {
			if err := j.startSegment(); err != nil {
				return err
			}
		}
		count := min(len(frames)/size, perSegment-j.last().rows)
		// At the place of the next whole frame: a full disk may have left half of one.
		written, err := j.file.WriteAt(frames[:count*size], int64(headerSize+j.last().rows*size))
		j.last().rows += written / size
		if err != nil {
			return err
		}
		frames = frames[count*size:]
	}
	j.syncInBackground()
	return j.prune()
}

func (j *Journal) last() *segment { return &j.segments[len(j.segments)-1] }

func (j *Journal) startSegment() error {
	if err := errors.Join(j.closeFile(), os.MkdirAll(j.folder, 0o777)); err != nil {
		return err
	}
	file, err := os.Create(j.path(j.next))
	if err != nil {
		return err
	}
	if _, err := file.Write(j.shape.header(format)); err != nil {
		_ = file.Close()
		_ = os.Remove(file.Name())
		return err
	}
	j.file, j.segments = file, append(j.segments, segment{number: j.next})
	j.next++
	return nil
}

// syncInBackground guards against a power cut. It can take long on a memory card,
// and recording must not wait for it.
func (j *Journal) syncInBackground() {
	if file := j.file; file != nil && j.syncing.CompareAndSwap(false, true) {
		go func() {
			_ = file.Sync() // fails if the segment was closed meanwhile
			j.syncing.Store(false)
		}()
	}
}

// prune removes the oldest segments while the rest still fill the record.
func (j *Journal) prune() error {
	total := 0
	for _, s := range j.segments {
		total += s.rows
	}
	for len(j.segments) > maxSegments || len(j.segments) > 1 && total-j.segments[0].rows >= j.capacity {
		total -= j.segments[0].rows
		if err := j.removeOldest(); err != nil {
			return err
		}
	}
	return nil
}

func (j *Journal) removeOldest() error {
	if err := os.Remove(j.path(j.segments[0].number)); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	j.segments = slices.Delete(j.segments, 0, 1)
	return nil
}

// Clear removes all rows.
func (j *Journal) Clear() error {
	j.pending = j.pending[:0]
	err := j.closeFile()
	for err == nil && len(j.segments) > 0 {
		err = j.removeOldest()
	}
	return err
}

// Close flushes the journal and closes its file.
func (j *Journal) Close() error { return errors.Join(j.Flush(), j.closeFile()) }

func (j *Journal) closeFile() error {
	file := j.file
	if j.file = nil; file == nil {
		return nil
	}
	return file.Close()
}
