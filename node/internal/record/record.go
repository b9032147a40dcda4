// Package record keeps the designer's log of the controller's steps: bounded in
// memory, and mirrored in a journal on disk.
package record

import (
	"iter"
	"time"
)

// A Row is one step. It is never changed once recorded.
type Row struct {
	Stamp      time.Duration
	Run, Index uint64
	U          []float64
	Y          []float64 // empty if the step is lost
	X          []float64 // empty if the state was not known
	Probed     bool      // U includes the probe; the journal does not keep this
}

// Lost reports whether only the step's command is known.
func (r Row) Lost() bool { return len(r.Y) == 0 }

// follows reports whether r is the very next step after previous. Continuity is
// worked out and never stored, so any row that goes missing, in a pause or on
// disk, splits the run.
func (r Row) follows(previous Row) bool {
	return r.Run == previous.Run && r.Index == previous.Index+1
}

// Rows are steps in the order of their arrival.
type Rows []Row

// Runs yields the unbroken runs.
func (rows Rows) Runs() iter.Seq[Rows] {
	return func(yield func(Rows) bool) {
		start := 0
		for i := range rows {
			if i+1 < len(rows) && rows[i+1].follows(rows[i]) {
				continue
			}
			if !yield(rows[start : i+1]) {
				return
			}
			start = i + 1
		}
	}
}

// Last returns the newest count rows, or all if there are fewer.
func (rows Rows) Last(count int) Rows { return rows[max(0, len(rows)-count):] }

// Probed counts the rows whose commands include the probe.
func (rows Rows) Probed() (count int) {
	for _, row := range rows {
		if row.Probed {
			count++
		}
	}
	return count
}

// Where returns the rows that keep accepts.
func (rows Rows) Where(keep func(Row) bool) Rows {
	var kept Rows
	for _, row := range rows {
		if keep(row) {
			kept = append(kept, row)
		}
	}
	return kept
}

// A Record holds the newest rows, up to its capacity.
type Record struct {
	rows     Rows
	capacity int
	runs     int
}

// New returns an empty record.
func New(capacity int) *Record { return &Record{capacity: capacity} }

// Add appends a row, and drops the oldest if the record is full.
func (r *Record) Add(row Row) {
	if len(r.rows) == 0 || !row.follows(r.rows[len(r.rows)-1]) {
		r.runs++
	}
	r.rows = append(r.rows, row)
	if len(r.rows) > r.capacity {
		if !r.rows[1].follows(r.rows[0]) {
			r.runs--
		}
		r.rows = r.rows[1:]
	}
}

// Rows returns a snapshot, which another goroutine may read while the record grows.
func (r *Record) Rows() Rows { return r.rows[:len(r.rows):len(r.rows)] }

// Runs counts the unbroken runs.
func (r *Record) Runs() int { return r.runs }

// Clear empties the record. Snapshots stay valid.
func (r *Record) Clear() { r.rows, r.runs = nil, 0 }
