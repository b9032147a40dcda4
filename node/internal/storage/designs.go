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
func (c *Claim) SaveDesigns(current, previous []byte) error {
	if err := c.Hold(); err != nil {
		return err
	}
	if err := c.put(CurrentDesign, current); err != nil {
		return err
	}
	return c.put(PreviousDesign, previous)
}

func (c *Claim) put(name string, text []byte) error {
	if text != nil {
		return atomicfile.WriteBytes(c.Path(name), text)
	}
	if err := os.Remove(c.Path(name)); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	_ = c.lock.Sync() // against a power cut, where the file system can
	return nil
}
