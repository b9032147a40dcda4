package atomicfile

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func content(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	must(t, err)
	return string(data)
}

func TestFailedWriteKeepsTheOldFileAndLeavesNothingBehind(t *testing.T) {
	folder := t.TempDir()
	path := filepath.Join(folder, "file")
	must(t, WriteBytes(path, []byte("old")))
	err := Write(path, func(w io.Writer) error {
		_, _ = w.Write(make([]byte, 1<<16))
		return syscall.ENOSPC
	})
	if !errors.Is(err, syscall.ENOSPC) {
		t.Errorf("got %v", err)
	}
	if entries, _ := os.ReadDir(folder); len(entries) != 1 || content(t, path) != "old" {
		t.Errorf("folder holds %v", entries)
	}
}

func TestReplacingKeepsLinkAndPermissions(t *testing.T) {
	target, link := filepath.Join(t.TempDir(), "target"), filepath.Join(t.TempDir(), "link")
	must(t, os.WriteFile(target, []byte("old"), 0o600))
	must(t, os.Symlink(target, link))
	must(t, WriteBytes(link, []byte("new")))
	info, err := os.Stat(target)
	must(t, err)
	if content(t, target) != "new" || info.Mode().Perm() != 0o600 {
		t.Errorf("target holds %q with mode %v", content(t, target), info.Mode())
	}
}

func TestPipeIsWrittenToAndNotReplaced(t *testing.T) {
	path := filepath.Join(t.TempDir(), "pipe")
	must(t, syscall.Mkfifo(path, 0o600))
	done := make(chan error)
	go func() { done <- WriteBytes(path, []byte("new")) }()
	got := content(t, path)
	must(t, <-done)
	if info, _ := os.Stat(path); got != "new" || info.Mode()&fs.ModeNamedPipe == 0 {
		t.Errorf("read %q from a file of mode %v", got, info.Mode())
	}
}

func TestErrorNamesThePathAskedFor(t *testing.T) {
	path := filepath.Join(t.TempDir(), "missing", "file")
	err := WriteBytes(path, nil)
	if !errors.Is(err, fs.ErrNotExist) || !strings.Contains(err.Error(), path) {
		t.Errorf("got %v", err)
	}
}
