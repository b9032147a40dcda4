package test

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

func TestTooOldAGoIsRefusedWithAdvice(t *testing.T) {
	for script, want := range map[string]string{
		"echo go version go1.19.8 linux/amd64":         "is 1.19.",
		"echo go version go1.9 linux/amd64":            "is 1.9.",
		"echo 'go: toolchain not available' && exit 1": "toolchain not available",
		"echo go version go1.100.2 linux/arm64":        "",
		"echo go version devel go1.99-abc linux/amd64": "",
	} {
		program := filepath.Join(t.TempDir(), "go")
		if err := os.WriteFile(program, []byte("#!/bin/sh\n"+script+"\n"), 0o700); err != nil {
			t.Fatal(err)
		}
		output, err := exec.Command("../scripts/check-go", program).CombinedOutput()
		advised := strings.Contains(string(output), want) && strings.Contains(string(output), "first on PATH")
		if refused := want != ""; (err != nil) != refused || advised != refused {
			t.Errorf("%s: got %v and %q", script, err, output)
		}
	}
}
