package bag

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/klauspost/compress/zstd"
)

const (
	zstdMagic = "\x28\xb5\x2f\xfd"
	ros1Magic = "#ROSBAG V"
	// maxUnpackedSize bounds the temporary copy of a compressed database.
	maxUnpackedSize = 16 << 30
)

var errCutShort = errors.New("it is cut short")

// Is reports whether the path is a bag's folder or one of its files.
func Is(path string) bool {
	info, err := os.Stat(path)
	if err != nil || !info.Mode().IsRegular() {
		return err == nil && info.IsDir() // a look into a pipe would use it up
	}
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer func() { _ = file.Close() }()
	return filepath.Base(path) == "metadata.yaml" || magicOf(bufio.NewReader(file)) != ""
}

func magicOf(in *bufio.Reader) string {
	start, _ := in.Peek(len(sqliteMagic))
	for _, magic := range []string{mcapMagic, sqliteMagic, zstdMagic, ros1Magic} {
		if strings.HasPrefix(string(start), magic) {
			return magic
		}
	}
	return ""
}

// filesOf lists a bag's files in the order of recording. It goes by their names,
// since a recorder that crashed has not written metadata.yaml.
func filesOf(path string) ([]string, error) {
	if filepath.Base(path) == "metadata.yaml" {
		path = filepath.Dir(path)
	}
	if info, err := os.Stat(path); err != nil || !info.IsDir() {
		return []string{path}, err
	}
	entries, err := os.ReadDir(path)
	if err != nil {
		return nil, err
	}
	var files []string
	for _, entry := range entries { // by name, so a file precedes its compressed copy
		file := filepath.Join(path, entry.Name())
		plain := strings.TrimSuffix(file, ".zstd")
		isStorage := slices.Contains([]string{".mcap", ".db3"}, strings.ToLower(filepath.Ext(plain)))
		if isStorage && entry.Name()[0] != '.' && !slices.Contains(files, plain) {
			files = append(files, file)
		}
	}
	if files == nil {
		return nil, errors.New("this folder is not a ROS 2 bag: it holds no .mcap or .db3 file")
	}
	// Shorter first puts name_9 before name_10.
	slices.SortStableFunc(files, func(a, b string) int {
		return cmp.Compare(len(strings.TrimSuffix(a, ".zstd")), len(strings.TrimSuffix(b, ".zstd")))
	})
	return files, nil
}

func readFile(path string, to *sink) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }()
	in := bufio.NewReader(file)
	switch magicOf(in) {
	case mcapMagic:
		return readMCAP(in, to)
	case sqliteMagic:
		return readSQLite(path, to)
	case zstdMagic:
		return readCompressed(in, to)
	case ros1Magic:
		return errors.New("this is a ROS 1 bag; convert it first, as with rosbags-convert")
	}
	if _, err := in.Peek(len(sqliteMagic)); err != nil {
		return errCutShort // opened just before a crash
	}
	return errors.New("it is neither an MCAP nor an sqlite3 file")
}

// readCompressed reads a file that the recorder compressed as a whole.
func readCompressed(file io.Reader, to *sink) error {
	decoder, err := newZstd(file)
	if err != nil {
		return err
	}
	defer decoder.Close()
	in := bufio.NewReader(decoder)
	switch magicOf(in) {
	case mcapMagic:
		return readMCAP(in, to)
	case sqliteMagic:
		return readUnpacked(in, to)
	}
	return errors.New("it unpacks to neither an MCAP nor an sqlite3 file")
}

func readUnpacked(database io.Reader, to *sink) error {
	file, err := os.CreateTemp("", "drinc-*.db3")
	if err != nil {
		return err
	}
	defer func() { _ = os.Remove(file.Name()) }()
	size, err := io.Copy(file, io.LimitReader(database, maxUnpackedSize+1))
	if err := errors.Join(err, file.Close()); err != nil {
		return fmt.Errorf("cannot unpack it: %w", err)
	}
	if size > maxUnpackedSize {
		return fmt.Errorf("it unpacks to more than the limit of %d GiB", maxUnpackedSize>>30)
	}
	return readSQLite(file.Name(), to)
}

func newZstd(in io.Reader) (*zstd.Decoder, error) {
	return zstd.NewReader(in, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxMemory(256<<20))
}
