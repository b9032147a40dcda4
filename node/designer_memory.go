//go:build ros

package node

import (
	"encoding/json"
	"errors"
	"io"
	"io/fs"

	"drinc/control"
	"drinc/internal/atomicfile"
	"drinc/internal/textfile"
	"drinc/node/internal/wire"
)

// designsPath is where the designer keeps its latest designs, whose fitted models it needs after a restart.
func (d *designerNode) designsPath() string {
	return d.store.lock.Path("designs-" + wire.Fingerprint(d.config.Problem.Plant) + ".json")
}

func (d *designerNode) restoreDesigns() {
	d.notes = newQueue(1)
	text, err := textfile.Read(d.designsPath(), control.MaxFileSize)
	if err == nil {
		err = d.core.Restore(text)
	}
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		d.Warnf("the fitted models in %s are left out: %v", d.designsPath(), err)
	}
}

func (d *designerNode) saveDesigns() {
	d.core.Save(func(designs any) bool {
		path := d.designsPath()
		return d.store.journal != nil && d.notes.add(func() {
			if err := atomicfile.Write(path, func(w io.Writer) error { return json.NewEncoder(w).Encode(designs) }); err != nil {
				d.Warnf("a restarted designer will not know the running design's model: %v", err)
			}
		})
	})
}
