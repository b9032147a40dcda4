package test

import (
	"flag"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

const releasedFile = "testdata/released.txt"

var release = flag.String("release", "", "add the names of the checkout in this `folder` to "+releasedFile)

func TestEveryReleasedNameIsStillThere(t *testing.T) {
	released := strings.FieldsFunc(string(contents(t, releasedFile)), func(r rune) bool { return r == '\n' })
	if *release != "" {
		released = slices.Compact(slices.Sorted(slices.Values(append(released, names(t, *release)...))))
		if err := os.WriteFile(releasedFile, []byte(strings.Join(released, "\n")+"\n"), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	if len(released) == 0 {
		t.Fatal("no name is released")
	}
	present := names(t, "..")
	for _, name := range released {
		if !slices.Contains(present, name) {
			t.Errorf("a release had this, so programs may use it: %s", name)
		}
	}
}

func contents(t *testing.T, file string) []byte {
	t.Helper()
	text, err := os.ReadFile(file)
	if err != nil {
		t.Fatal(err)
	}
	return text
}

// names lists what a program can use of the project in a folder.
func names(t *testing.T, root string) (all []string) {
	t.Helper()
	for _, kind := range []struct{ name, files, pattern string }{
		{"parameter", "docs/parameters.md", "(?m)^\\| `([\\w.<>]+)` \\|"},
		{"argument", "launch/*.xml", `<arg name="(\w+)"(?: default|\s+description)`},
		{"field", "msgs/*/*", `(?m)^([a-zA-Z][\w/\[\]]* \w+(?:="\w*")?)`},
	} {
		files, _ := filepath.Glob(filepath.Join(root, kind.files))
		for _, file := range files {
			for _, found := range regexp.MustCompile(kind.pattern).FindAllSubmatch(contents(t, file), -1) {
				all = append(all, fmt.Sprintf("%s %s: %s", kind.name, filepath.Base(file), found[1]))
			}
		}
	}
	for _, file := range filesUnder(t, os.DirFS(root), ".go") {
		if first, _, _ := strings.Cut(file, "/"); !strings.HasSuffix(file, "_test.go") && first != "test" && first != "bench" {
			all = append(all, goNames(t, root, file)...)
		}
	}
	return append(all, commandNames(t, root)...)
}

// goNames lists a file's program, its exported declarations and the JSON fields that users see.
func goNames(t *testing.T, root, file string) (all []string) {
	t.Helper()
	parsed, err := parser.ParseFile(token.NewFileSet(), filepath.Join(root, file), nil, parser.SkipObjectResolution)
	if err != nil {
		t.Fatal(err)
	}
	folder := path.Dir(file)
	if parsed.Name.Name == "main" {
		return []string{"program " + path.Base(folder)}
	}
	public := !slices.Contains(strings.Split(folder, "/"), "internal")
	if public || parsed.Name.Name == "cli" {
		for _, tag := range regexp.MustCompile("`json:\"(\\w+)").FindAllSubmatch(contents(t, filepath.Join(root, file)), -1) {
			all = append(all, fmt.Sprintf("json %s: %s", parsed.Name.Name, tag[1]))
		}
	}
	add := func(owner string, name *ast.Ident, what string) {
		if public && name.IsExported() && (owner == "" || ast.IsExported(owner)) {
			all = append(all, strings.TrimSpace(fmt.Sprintf("go %s: %s %s", folder, strings.TrimPrefix(owner+"."+name.Name, "."), what)))
		}
	}
	ast.Inspect(parsed, func(node ast.Node) bool {
		switch node := node.(type) {
		case *ast.FuncDecl:
			owner := ""
			if node.Recv != nil {
				owner, _, _ = strings.Cut(strings.TrimPrefix(types.ExprString(node.Recv.List[0].Type), "*"), "[")
			}
			add(owner, node.Name, typesOf(node.Type.Params)+" "+typesOf(node.Type.Results))
			return false
		case *ast.ValueSpec:
			for i, name := range node.Names {
				value := ""
				if i < len(node.Values) && strings.HasPrefix(types.ExprString(node.Values[i]), `"`) {
					value = types.ExprString(node.Values[i]) // names of topics and services
				}
				add("", name, value)
			}
		case *ast.TypeSpec:
			add("", node.Name, "")
			members := &ast.FieldList{}
			switch kind := node.Type.(type) {
			case *ast.StructType:
				members = kind.Fields
			case *ast.InterfaceType:
				members = kind.Methods
			}
			for _, member := range members.List {
				for _, name := range member.Names {
					add(node.Name.Name, name, types.ExprString(member.Type))
				}
			}
		}
		return true
	})
	return all
}

// typesOf spells a list of parameters without their names, which may change.
func typesOf(list *ast.FieldList) string {
	var spelt []string
	for i := 0; list != nil && i < len(list.List); i++ {
		spelt = append(spelt, slices.Repeat([]string{types.ExprString(list.List[i].Type)}, max(1, len(list.List[i].Names)))...)
	}
	return "(" + strings.Join(spelt, ", ") + ")"
}

// commandNames lists the commands of drinc and their flags, from its help.
func commandNames(t *testing.T, root string) (all []string) {
	t.Helper()
	program := filepath.Join(t.TempDir(), "drinc")
	run := func(name string, args ...string) string {
		command := exec.CommandContext(t.Context(), name, args...)
		command.Dir = root
		output, err := command.CombinedOutput()
		if err != nil {
			t.Fatalf("%s: %v: %s", command, err, output)
		}
		return string(output)
	}
	run("go", "build", "-o", program, "./cmd/drinc")
	_, commands, _ := strings.Cut(run(program, "--help"), "Available Commands:")
	for _, command := range regexp.MustCompile(`(?m)^  (\w+) `).FindAllStringSubmatch(commands, -1) {
		_, flags, _ := strings.Cut(run(program, command[1], "--help"), "\nFlags:")
		for _, flag := range regexp.MustCompile(`(?m)^ +((?:-\w, )?--[\w-]+)`).FindAllStringSubmatch(flags, -1) {
			all = append(all, "flag "+command[1]+": "+flag[1])
		}
	}
	return all
}
