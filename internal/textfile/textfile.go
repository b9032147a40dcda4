// Package textfile reads text as editors and spreadsheets save it, and hands
// on plain UTF-8 with "\n" line ends.
package textfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

// ErrBinary reports content that is not text in any supported encoding.
var ErrBinary = errors.New("this is not a text file")

// Read returns the decoded text of the file, which may be a pipe. A file of
// more than limit bytes is refused. Errors leave naming the file to the caller.
func Read(path string, limit int64) ([]byte, error) {
	data, err := readAtMost(path, limit)
	if pathErr := (*fs.PathError)(nil); errors.As(err, &pathErr) {
		return nil, pathErr.Err
	}
	if err != nil {
		return nil, err
	}
	return decode(data)
}

func readAtMost(path string, limit int64) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	tooLarge := fmt.Errorf("the file is larger than the limit of %g MiB", float64(limit)/(1<<20))
	if info.Size() > limit {
		return nil, tooLarge
	}
	buffer := bytes.NewBuffer(make([]byte, 0, info.Size()+bytes.MinRead))
	if _, err := buffer.ReadFrom(io.LimitReader(file, limit+1)); err != nil {
		return nil, err
	}
	if int64(buffer.Len()) > limit {
		return nil, tooLarge
	}
	return buffer.Bytes(), nil
}

// decode converts UTF-8 or UTF-16, with or without a byte-order mark, and
// single-byte Windows text. Every legacy code page is read as Windows-1252:
// they agree on ASCII, which is all that numbers, keys and column names use.
func decode(data []byte) ([]byte, error) {
	if from := detect(data); from != nil {
		var err error
		if data, err = from.NewDecoder().Bytes(data); err != nil {
			return nil, ErrBinary
		}
	}
	data = bytes.TrimLeft(data, "\ufeff")
	// A crash can leave zeros at the end of a file, and DOS tools a Ctrl-Z.
	data = bytes.TrimRight(data, "\x00\x1a")
	if firstLine, _, _ := bytes.Cut(data, []byte("\n")); bytes.IndexByte(firstLine, 0) >= 0 {
		return nil, ErrBinary
	}
	if bytes.IndexByte(data, '\r') >= 0 {
		// Python's csv module writes "\r\r\n" to a Windows text file.
		for _, end := range []string{"\r\r\n", "\r\n", "\r"} {
			data = bytes.ReplaceAll(data, []byte(end), []byte("\n"))
		}
	}
	return data, nil
}

// detect returns nil for UTF-8.
func detect(data []byte) encoding.Encoding {
	switch {
	case len(data) < 2:
	case data[0] == 0xFF && data[1] == 0xFE, data[0] != 0 && data[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case data[0] == 0xFE && data[1] == 0xFF, data[0] == 0 && data[1] != 0:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	if utf8.Valid(data) || bytes.HasPrefix(data, []byte("\ufeff")) {
		return nil
	}
	return charmap.Windows1252
}
