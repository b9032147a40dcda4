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

// floorsByFolder reads the table of the architecture page.
func floorsByFolder(t *testing.T) map[string]string {
	t.Helper()
	page, err := fs.ReadFile(project, "docs/architecture.md")
	if err != nil {
		t.Fatal(err)
	}
	floors := map[string]string{}
	for _, row := range regexp.MustCompile("(?m)^\\| (\\d) \\| (`.*?`) \\|").FindAllStringSubmatch(string(page), -1) {
		for _, folder := range strings.Split(row[2], ", ") {
			floors[strings.Trim(folder, "`")] = row[1]
		}
	}
	return floors
}

// filesUnder returns the files with an extension, less what is built or hidden.
func filesUnder(t *testing.T, root fs.FS, extension string) (files []string) {
	t.Helper()
	err := fs.WalkDir(root, ".", func(name string, entry fs.DirEntry, err error) error {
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

func TestNoImportRunsUpwards(t *testing.T) {
	floors := floorsByFolder(t)
	floorOf := func(name string) string {
		folder, _, _ := strings.Cut(name, "/")
		if floors[folder] == "" {
			t.Fatalf("%s is on no floor", name)
		}
		return floors[folder]
	}
	for _, name := range filesUnder(t, project, ".go") {
		if strings.HasSuffix(name, "_test.go") || strings.HasPrefix(name, "test/") {
			continue
		}
		file, err := parser.ParseFile(token.NewFileSet(), path.Join("..", name), nil, parser.ImportsOnly)
		if err != nil {
			t.Fatal(err)
		}
		for _, spec := range file.Imports {
			imported, ours := strings.CutPrefix(strings.Trim(spec.Path.Value, `"`), "drinc/")
			if imported == "C" && path.Dir(name) != "node/ros" {
				t.Errorf("%s uses cgo outside the binding", name)
			}
			if ours && floorOf(imported) > floorOf(name) {
				t.Errorf("%s, on floor %s, imports %s, on floor %s", name, floorOf(name), imported, floorOf(imported))
			}
		}
	}
}

func TestEveryLinkOfTheManualLeadsToAFileAndAHeading(t *testing.T) {
	link, notInAnchor := regexp.MustCompile(`\]\(([^):#]*)#?([^):]*)\)`), regexp.MustCompile(`[^\pL\pN _-]`)
	for _, name := range filesUnder(t, project, ".md") {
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
