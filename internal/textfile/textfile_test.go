package textfile

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestEveryEncodingGivesTheSameText(t *testing.T) {
	for name, saved := range map[string]string{
		"UTF-8":              "a°\n",
		"UTF-8 with mark":    "\ufeffa°\n",
		"Windows-1252, CRLF": "a\xb0\r\n",
		"doubled CR":         "a°\r\r\n",
		"old Mac":            "a°\r",
		"zeros after crash":  "a°\n\x00\x00\x00",
		"UTF-16LE with mark": "\xff\xfea\x00\xb0\x00\n\x00",
		"UTF-16BE with mark": "\xfe\xff\x00a\x00\xb0\x00\n",
		"UTF-16LE":           "a\x00\xb0\x00\n\x00",
	} {
		if got, err := decode([]byte(saved)); err != nil || string(got) != "a°\n" {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
	}
}

func TestBinaryContentIsRefused(t *testing.T) {
	if _, err := decode([]byte("PK\x03\x04\x00\x00abc")); !errors.Is(err, ErrBinary) {
		t.Errorf("got %v", err)
	}
}

func TestFileOverTheLimitIsRefused(t *testing.T) {
	path := filepath.Join(t.TempDir(), "large")
	if err := os.WriteFile(path, []byte("12345"), 0o600); err != nil {
		t.Fatal(err)
	}
	if _, err := Read(path, 5); err != nil {
		t.Errorf("at the limit: %v", err)
	}
	if _, err := Read(path, 4); err == nil || !strings.Contains(err.Error(), "limit") {
		t.Errorf("over the limit: %v", err)
	}
}
