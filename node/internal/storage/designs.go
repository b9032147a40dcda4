package storage

import (
	"errors"
	"io/fs"
	"os"
	"slices"
	"strings"

	"drinc/internal/atomicfile"
	"drinc/internal/textfile"
)

// The stored designs, each an ordinary controller file. One that is missing
// stands for LQG.
const (
	CurrentDesign  = "current.json"
	PreviousDesign = "previous.json"
	provenDesigns  = "proven.txt"
)

// Designs is what a restart resumes.
type Designs struct {
	Current, Previous []byte   // controller files; nil is LQG
	Proven            []string // the identifiers of those that have passed their probation
}

// SaveDesigns stores the running design first, so that a kill in between affects only a
// rollback. A design that is then not listed as proven merely serves its probation again.
func (l *Lock) SaveDesigns(d Designs) error {
	if err := l.Hold(); err != nil {
		return err
	}
	if err := l.put(CurrentDesign, d.Current); err != nil {
		return err
	}
	if err := l.put(PreviousDesign, d.Previous); err != nil {
		return err
	}
	var proven []byte
	for _, id := range d.Proven {
		proven = append(proven, id+"\n"...)
	}
	return l.put(provenDesigns, proven)
}

// Proven reports whether a stored design has passed its probation.
func (l *Lock) Proven(id string) bool {
	text, _ := textfile.Read(l.Path(provenDesigns), 1<<10) // without the list, none has
	return slices.Contains(strings.Fields(string(text)), id)
}

func (l *Lock) put(name string, text []byte) error {
	if text != nil {
		return atomicfile.WriteBytes(l.Path(name), text)
	}
	if err := os.Remove(l.Path(name)); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	_ = l.file.Sync() // against a power cut, where the file system can
	return nil
}
