package params

import (
	"embed"
	"fmt"
	"strings"
)

//go:embed *.yaml
var examples embed.FS

// Examples lists the names of the example parameter files.
func Examples() []string {
	files, _ := examples.ReadDir(".") // The embedded root always exists.
	names := make([]string, len(files))
	for i, file := range files {
		names[i] = strings.TrimSuffix(file.Name(), ".yaml")
	}
	return names
}

// Example returns the text of the example parameter file with this name.
func Example(name string) ([]byte, error) {
	text, err := examples.ReadFile(name + ".yaml")
	if err != nil {
		return nil, fmt.Errorf("there is no example %q; choose from %s", name, strings.Join(Examples(), ", "))
	}
	return text, nil
}
