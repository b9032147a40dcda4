package cdr

import (
	"encoding/xml"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"drinc/internal/textfile"
)

const maxFileSize = 1 << 20

// A Library holds the .msg files that a user supplies, for bags that store none.
// The zero value is empty.
type Library struct {
	// files maps "package/Name" to the files that define it. The package is empty
	// for a file that lies in none.
	files map[string][]string
}

// NewLibrary lists .msg files, and those anywhere below folders. It reads only
// those that are asked for, so a folder may be a whole workspace.
func NewLibrary(paths ...string) (Library, error) {
	l := Library{files: map[string][]string{}}
	for _, path := range paths {
		info, err := os.Stat(path)
		switch {
		case err != nil:
		case info.IsDir():
			err = l.addFolder(path)
		case !l.add(path):
			err = fmt.Errorf("%s is not a .msg file; the file's name is that of its type, as in State.msg", path)
		}
		if err != nil {
			return Library{}, err
		}
	}
	return l, nil
}

func (l Library) addFolder(folder string) error {
	found := false
	// The closing separator makes the walk enter a folder that is itself a link.
	err := filepath.WalkDir(folder+string(filepath.Separator), func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() && l.add(path) {
			found = true
		}
		return err
	})
	if err == nil && !found {
		err = fmt.Errorf("there is no .msg file below %s", folder)
	}
	return err
}

func (l Library) add(path string) bool {
	extension := filepath.Ext(path)
	if !strings.EqualFold(extension, ".msg") {
		return false
	}
	name := packageOf(path) + "/" + strings.TrimSuffix(filepath.Base(path), extension)
	l.files[name] = append(l.files[name], path)
	return true
}

// packageOf goes by package.xml, since a checkout's folder may have any name.
func packageOf(path string) string {
	path, err := filepath.Abs(path)
	if err != nil || filepath.Base(filepath.Dir(path)) != "msg" {
		return ""
	}
	root := filepath.Dir(filepath.Dir(path))
	var manifest struct {
		Name string `xml:"name"`
	}
	if text, err := textfile.Read(filepath.Join(root, "package.xml"), maxFileSize); err == nil && xml.Unmarshal(text, &manifest) == nil {
		return strings.TrimSpace(manifest.Name)
	}
	return filepath.Base(root)
}

// lookUp returns the lines that define a type, and their file, which is "" if
// there is none. With anyPackage, a file of the type's name will do wherever it lies.
func (l Library) lookUp(name string, anyPackage bool) (lines []string, file string, err error) {
	files := l.files[name]
	if _, bare, _ := strings.Cut(name, "/"); files == nil && anyPackage {
		for other, paths := range l.files {
			if strings.HasSuffix(other, "/"+bare) {
				files = append(files, paths...)
			}
		}
		slices.Sort(files)
	}
	for _, path := range files {
		text, err := textfile.Read(path, maxFileSize)
		if err != nil {
			return nil, "", fmt.Errorf("%s: %w", path, err)
		}
		texts := definitions{}
		texts.collect(name, string(text))
		if file != "" && !slices.Equal(lines, texts[name]) {
			return nil, "", fmt.Errorf("%s and %s define %s differently; give only the one that the bag was recorded with", file, path, name)
		}
		lines, file = texts[name], path
	}
	return lines, file, nil
}
