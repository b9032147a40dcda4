// Package paramfile reads the layout of a ROS 2 parameter file: which nodes
// get which dotted keys. What the keys mean is the business of package params.
package paramfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"drinc/internal/suggest"
)

const (
	marker = "ros__parameters"
	// maxText and maxDepth stop aliases that multiply or refer to themselves.
	maxText  = 8 << 20
	maxDepth = 24
	// maxSections leaves room for a fleet's every node.
	maxSections = 2000
)

// Entry is one key of a file.
type Entry struct {
	Key  string
	Line int
	// Value is nil where none is given, a scalar's text, or a []any of values.
	// Scalars stay text because only the key knows whether y is a name or true.
	Value any
}

// Section holds the entries under one node name or pattern.
type Section struct {
	Pattern string
	Entries []Entry
}

// Error is a fault in the file. Line and Key are zero where unknown.
type Error struct {
	Line        int
	Key, Reason string
}

func (e *Error) Error() string { return e.Reason }

// Parse returns the sections of a file in order. A file without any
// ros__parameters is taken as one section for all nodes.
func Parse(text []byte) ([]Section, error) {
	documents, err := decode(text)
	if err != nil {
		return nil, err
	}
	var w walker
	for _, root := range documents {
		if err := w.mapping(root, nil); err != nil {
			return nil, err
		}
	}
	return group(w.leaves)
}

func decode(text []byte) (roots []*yaml.Node, err error) {
	decoder := yaml.NewDecoder(bytes.NewReader(text))
	for {
		var document yaml.Node
		if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
			return roots, nil
		} else if err != nil {
			return nil, explainSyntax(text, err)
		}
		switch root := document.Content[0]; {
		case root.Kind == yaml.MappingNode:
			roots = append(roots, root)
		case root.Tag != "!!null":
			return nil, &Error{Line: root.Line, Reason: `this is not a parameter file, which starts with "/**:" and "ros__parameters:"`}
		}
	}
}

type leaf struct {
	path  []string
	line  int
	value any
}

type walker struct {
	leaves      []leaf
	text, depth int
}

func (w *walker) enter(node *yaml.Node) (*yaml.Node, error) {
	line := node.Line
	if node.Kind == yaml.AliasNode {
		node = node.Alias
	}
	w.text += len(node.Value) + len(", ")
	w.depth++
	if w.text > maxText || w.depth > maxDepth {
		return nil, &Error{Line: line, Reason: "the file is nested too deeply, or its aliases expand too far"}
	}
	return node, nil
}

func (w *walker) mapping(node *yaml.Node, path []string) error {
	for i := 0; i+1 < len(node.Content); i += 2 {
		key := node.Content[i]
		if key.Tag == "!!merge" {
			return &Error{Line: key.Line, Reason: `ROS has no merge key ("<<"); write the keys out, or put what nodes share under "/**"`}
		}
		inner := append(slices.Clip(path), strings.TrimSpace(key.Value))
		for _, part := range inner {
			w.text += len(part)
		}
		value, err := w.enter(node.Content[i+1])
		if err != nil {
			return err
		}
		if value.Kind == yaml.MappingNode {
			err = w.mapping(value, inner)
		} else {
			found := leaf{path: inner, line: key.Line}
			found.value, err = w.value(value)
			w.leaves = append(w.leaves, found)
		}
		if err != nil {
			return err
		}
		w.depth--
	}
	return nil
}

func (w *walker) value(node *yaml.Node) (any, error) {
	switch {
	case node.Kind == yaml.MappingNode:
		return nil, &Error{Line: node.Line, Reason: "a list of a parameter file cannot hold keys"}
	case node.Tag == "!!null":
		return nil, nil
	case node.Kind == yaml.ScalarNode:
		return node.Value, nil
	}
	list := make([]any, len(node.Content))
	for i, item := range node.Content {
		item, err := w.enter(item)
		if err != nil {
			return nil, err
		}
		if list[i], err = w.value(item); err != nil {
			return nil, err
		}
		w.depth--
	}
	return list, nil
}

// group sorts the leaves into sections. Like rcl, it lets a pattern that
// appears again continue its first section.
func group(leaves []leaf) ([]Section, error) {
	bare := !slices.ContainsFunc(leaves, func(l leaf) bool { return slices.Contains(l.path, marker) })
	var sections []Section
	index, lines := map[string]int{}, map[[2]string]int{}
	for _, l := range leaves {
		pattern, key, err := l.split(bare)
		if err != nil {
			return nil, err
		}
		if key == "" {
			continue
		}
		id := [2]string{pattern, strings.ToLower(key)}
		if first, twice := lines[id]; twice {
			return nil, &Error{l.line, key, fmt.Sprintf("given twice, here and on line %d", first)}
		}
		lines[id] = l.line
		if _, known := index[pattern]; !known {
			if len(sections) == maxSections {
				return nil, &Error{Line: l.line, Reason: fmt.Sprintf("the file has more than the limit of %d nodes", maxSections)}
			}
			index[pattern] = len(sections)
			sections = append(sections, Section{Pattern: pattern})
		}
		section := &sections[index[pattern]]
		section.Entries = append(section.Entries, Entry{key, l.line, l.value})
	}
	return sections, nil
}

// split divides a path at ros__parameters into a node pattern and a dotted key.
func (l leaf) split(bare bool) (pattern, key string, err error) {
	if at := slices.Index(l.path, marker); at == 0 {
		return "", "", &Error{Line: l.line, Reason: `ros__parameters needs a node name above it; "/**:" means every node`}
	} else if at > 0 {
		return absolute(strings.Join(l.path[:at], "/")), strings.Join(l.path[at+1:], "."), nil
	}
	for _, part := range l.path {
		if _, edits := suggest.Nearest(part, []string{marker}); edits <= 3 {
			return "", "", &Error{Line: l.line, Key: part, Reason: "write ros__parameters, with two underscores"}
		}
	}
	key = strings.Join(l.path, ".")
	if !bare || strings.HasPrefix(key, "/") {
		return "", "", &Error{Line: l.line, Key: key, Reason: "this is not under ros__parameters; check the indentation"}
	}
	return "/**", key, nil
}
