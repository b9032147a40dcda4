package test

import (
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// project is the repository's root.
var project = os.DirFS("..")

type layer struct {
	name      string
	mayImport []string
}

// layersByFolder reads the table of the architecture page.
func layersByFolder(t *testing.T) map[string]layer {
	t.Helper()
	page, err := fs.ReadFile(project, "docs/architecture.md")
	if err != nil {
		t.Fatal(err)
	}
	layers := map[string]layer{}
	for _, row := range regexp.MustCompile("(?m)^\\| (\\w+) \\| (`.*?`) \\|.*\\|(.*)\\|$").FindAllStringSubmatch(string(page), -1) {
		for _, folder := range strings.Split(row[2], ", ") {
			layers[strings.Trim(folder, "`")] = layer{row[1], strings.Fields(strings.ReplaceAll(row[3], ",", " "))}
		}
	}
	return layers
}

// projectFiles returns the files with an extension, less what is built or hidden.
func projectFiles(t *testing.T, extension string) (files []string) {
	t.Helper()
	err := fs.WalkDir(project, ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && (name != "." && name[0] == '.' || slices.Contains([]string{"build", "install", "log", "dist"}, name)):
			return fs.SkipDir
		case path.Ext(name) == extension:
			files = append(files, name)
		}
		return nil
	})
	if err != nil || len(files) == 0 {
		t.Fatalf("found %d %s files: %v", len(files), extension, err)
	}
	return files
}

func TestImportsGoOnlyTheWayThatTheArchitecturePageSays(t *testing.T) {
	layers := layersByFolder(t)
	layerOf := func(name string) layer {
		for folder := name; folder != "."; folder = path.Dir(folder) {
			if found, ok := layers[folder]; ok {
				return found
			}
		}
		t.Fatalf("%s is in no layer", name)
		return layer{}
	}
	for _, name := range projectFiles(t, ".go") {
		if strings.HasSuffix(name, "_test.go") {
			continue
		}
		file, err := parser.ParseFile(token.NewFileSet(), path.Join("..", name), nil, parser.ImportsOnly)
		if err != nil {
			t.Fatal(err)
		}
		from := layerOf(name)
		for _, spec := range file.Imports {
			imported, ours := strings.CutPrefix(strings.Trim(spec.Path.Value, `"`), "drinc/")
			if imported == "C" && from.name != "binding" {
				t.Errorf("%s uses cgo outside the binding", name)
			}
			if !ours {
				continue
			}
			if to := layerOf(imported); to.name != from.name && !slices.Contains(from.mayImport, to.name) {
				t.Errorf("%s, of the layer %s, imports %s, of the layer %s", name, from.name, imported, to.name)
			}
		}
	}
}

func TestEveryLinkOfTheManualLeadsToAFileAndAHeading(t *testing.T) {
	link, notInAnchor := regexp.MustCompile(`\]\(([^):#]*)#?([^):]*)\)`), regexp.MustCompile(`[^\pL\pN _-]`)
	for _, name := range projectFiles(t, ".md") {
		page, err := fs.ReadFile(project, name)
		if err != nil {
			t.Fatal(err)
		}
		for _, parts := range link.FindAllStringSubmatch(string(page), -1) {
			target := name
			if parts[1] != "" {
				target = path.Join(path.Dir(name), parts[1])
			}
			if _, err := fs.Stat(project, target); err != nil {
				t.Errorf("%s: %v", name, err)
				continue
			}
			text, _ := fs.ReadFile(project, target) // a folder has no headings
			if parts[2] != "" && !slices.ContainsFunc(strings.Split(string(text), "\n"), func(line string) bool {
				heading := strings.TrimSpace(notInAnchor.ReplaceAllString(strings.ToLower(line), ""))
				return strings.HasPrefix(line, "#") && strings.ReplaceAll(heading, " ", "-") == parts[2]
			}) {
				t.Errorf("%s: %s has no heading %q", name, target, parts[2])
			}
		}
	}
}
