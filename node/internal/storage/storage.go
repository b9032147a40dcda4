// Package storage says where a robot's records and controllers are kept, and keeps
// the controllers.
package storage

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"drinc/internal/atomicfile"
)

// lockPatience outlasts a predecessor that is still exiting.
const lockPatience = 2 * time.Second

// Folder returns the folder of one robot under directory, or under the ROS home if
// that is empty. Namespaces and simulation are kept apart even under a given
// directory, because one parameter file often serves them all.
func Folder(directory, namespace string, simulation bool) (string, error) {
	if directory == "" {
		directory = filepath.Join("~", ".ros", "drinc")
		if home := os.Getenv("ROS_HOME"); home != "" {
			directory = filepath.Join(home, "drinc")
		}
	}
	directory, err := ExpandHome(directory)
	if err != nil {
		return "", fmt.Errorf("%w; set storage.directory", err)
	}
	name := "robot"
	if simulation {
		name = "simulation"
	}
	// A namespace has no dots, so no two give the same name.
	name += strings.ReplaceAll(strings.TrimSuffix(namespace, "/"), "/", ".")
	return filepath.Abs(filepath.Join(directory, name))
}

// ExpandHome replaces a leading ~, which no shell does in a parameter file.
func ExpandHome(path string) (string, error) {
	if path != "~" && !strings.HasPrefix(path, "~/") {
		return path, nil
	}
	home, err := os.UserHomeDir()
	return filepath.Join(home, path[1:]), err
}

// A Lock is one process's exclusive use of a folder. It ends with the process.
type Lock struct {
	folder string
	file   *os.File
	tried  bool
}

// NewLock returns a lock on folder that is not held yet.
func NewLock(folder string) *Lock { return &Lock{folder: folder} }

// Path returns the path of a file in the folder.
func (l *Lock) Path(name string) string { return filepath.Join(l.folder, name) }

// Hold creates and locks the folder, unless that is done. Call it before each
// write: what failed on a full disk may work later.
func (l *Lock) Hold() error {
	if l.file != nil {
		return nil
	}
	if err := os.MkdirAll(l.folder, 0o777); err != nil {
		return err
	}
	folder, err := os.Open(l.folder)
	if err != nil {
		return err
	}
	if l.taken(folder) {
		_ = folder.Close()
		return fmt.Errorf("%s is in use by another node; give each robot its own namespace or storage.directory", l.folder)
	}
	l.file = folder
	l.removeLeftovers()
	return nil
}

// taken locks the folder, or reports that another process has. A file system that
// has no locks is used without one.
func (l *Lock) taken(folder *os.File) bool {
	deadline, first := time.Now().Add(lockPatience), !l.tried
	l.tried = true
	for errors.Is(syscall.Flock(int(folder.Fd()), syscall.LOCK_EX|syscall.LOCK_NB), syscall.EWOULDBLOCK) {
		if !first || time.Now().After(deadline) {
			return true
		}
		time.Sleep(lockPatience / 40)
	}
	return false
}

// removeLeftovers deletes the temporary files of a writer that was killed.
func (l *Lock) removeLeftovers() {
	entries, _ := os.ReadDir(l.folder)
	for _, entry := range entries {
		if leftover, _ := filepath.Match(atomicfile.TempPattern, entry.Name()); leftover {
			_ = os.Remove(l.Path(entry.Name()))
		}
	}
}

// Release gives the folder up.
func (l *Lock) Release() {
	if l.file != nil {
		_ = l.file.Close()
		l.file = nil
	}
}
