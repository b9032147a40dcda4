package storage

import (
	"errors"
	"io/fs"
	"os"

	"drinc/internal/atomicfile"
)

// The stored designs, each an ordinary controller file. One that is missing
// stands for LQG.
const (
	CurrentDesign  = "current.json"
	PreviousDesign = "previous.json"
)

// SaveDesigns stores the text of the running design and of the one before; nil is
// LQG. The running one goes first, so a kill in between affects only a rollback.
func (l *Lock) SaveDesigns(current, previous []byte) error {
	if err := l.Hold(); err != nil {
		return err
	}
	if err := l.put(CurrentDesign, current); err != nil {
		return err
	}
	return l.put(PreviousDesign, previous)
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
