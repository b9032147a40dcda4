// Package fieldpath parses paths to a number inside a ROS 2 message: pose.position.x, data[2],
// position[slider]. Resolving one against a message type is left to whoever knows the type.
package fieldpath

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

// MaxIndex bounds an index, because writing to it allocates an array of that length.
const MaxIndex = 1 << 20

// A Step names one member of a message, and at most one of its elements.
type Step struct {
	Member string
	Index  int    // the element's position, or -1
	Key    string // the element's name in the message's own list of names, or ""
}

// Selects reports whether the step picks one element of an array.
func (s Step) Selects() bool { return s.Index >= 0 || s.Key != "" }

// A Path leads from a message to one of its fields.
type Path []Step

var (
	stepPattern  = regexp.MustCompile(`^([A-Za-z][A-Za-z0-9_]*)(\[([^\[\]]*)\])?`)
	indexPattern = regexp.MustCompile(`^[-+]?[0-9]+$`)
)

// Parse reads a path. A name in brackets may hold dots, slashes and spaces; one that is all digits
// must be quoted to tell it from an index.
func Parse(text string) (Path, error) {
	var path Path
	for rest, more := strings.TrimSpace(text), true; more; {
		match := stepPattern.FindStringSubmatch(rest)
		if match == nil {
			return nil, malformed(text)
		}
		step := Step{Member: match[1], Index: -1}
		if match[2] != "" {
			if err := step.selectElement(strings.TrimSpace(match[3])); err != nil {
				return nil, fmt.Errorf("field %q: %w", text, err)
			}
		}
		path = append(path, step)
		if rest, more = strings.CutPrefix(rest[len(match[0]):], "."); !more && rest != "" {
			return nil, malformed(text)
		}
	}
	return path, nil
}

func malformed(text string) error {
	return fmt.Errorf("field %q is not a path like pose.position.x, data[2] or position[slider]", text)
}

func (s *Step) selectElement(selector string) error {
	if indexPattern.MatchString(selector) {
		index, err := strconv.Atoi(selector)
		if err != nil || index < 0 || index > MaxIndex {
			return fmt.Errorf("the index %s is not between 0 and %d", selector, MaxIndex)
		}
		s.Index = index
		return nil
	}
	if s.Key = unquote(selector); s.Key == "" {
		return fmt.Errorf("the brackets after %s need an index or a name", s.Member)
	}
	return nil
}

func unquote(s string) string {
	if last := len(s) - 1; last > 0 && s[0] == s[last] && (s[0] == '"' || s[0] == '\'') {
		return s[1:last]
	}
	return s
}

// IsNameList reports whether a list of strings called member names the elements of the arrays
// around it. A Key is looked up in the first such list of the nearest enclosing message that has one.
func IsNameList(member string) bool {
	return member == "name" || member == "names" || strings.HasSuffix(member, "_names")
}
