package paramfile

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"
)

// explainSyntax adds the likely cause to the YAML parser's complaint.
func explainSyntax(text []byte, err error) error {
	fault := &Error{Reason: strings.TrimPrefix(err.Error(), "yaml: ")}
	if _, err := fmt.Sscanf(fault.Reason, "line %d:", &fault.Line); err == nil {
		_, fault.Reason, _ = strings.Cut(fault.Reason, ": ")
	}
	fault.Reason = "not valid YAML: " + fault.Reason
	// The parser names a line near the fault, often the one before or after.
	for i, line := range strings.Split(string(text), "\n") {
		if hint := syntaxHint(line); i+2 >= fault.Line && hint != "" {
			return &Error{Line: i + 1, Reason: "not valid YAML: " + hint}
		}
	}
	return fault
}

// indexedField tells data[0] from a list.
var indexedField = regexp.MustCompile(`\w\[`)

func syntaxHint(line string) string {
	line, _, _ = strings.Cut(line, "#")
	indent := line[:len(line)-len(strings.TrimLeft(line, " \t\u00a0"))]
	_, value, _ := strings.Cut(line, ": ")
	switch value = strings.TrimSpace(value); {
	case value != "" && strings.ContainsAny(indent, "\t\u00a0"), strings.HasSuffix(line, ":") && strings.Contains(indent, "\t"):
		return "indent with plain spaces, not tabs or no-break spaces"
	case strings.HasPrefix(line, "```"):
		return "remove the ``` that was copied with the text"
	case strings.Contains(line, ":\u00a0"):
		return "a no-break space follows the colon; type a plain one"
	case strings.HasPrefix(value, "[[") && !strings.Contains(value, ","), strings.HasPrefix(value, "[") && strings.HasSuffix(value, "];"):
		return `put the matrix in quotes, as in "1 1; 0 1"`
	case strings.HasPrefix(value, "{") && indexedField.MatchString(value) && !strings.Contains(value, `"`):
		return `put a field path with brackets in quotes, as in "position[slider]"`
	}
	return ""
}

// Refusal returns the first thing in the text that rcl's parser does not
// accept, with what to write instead, or nil if there is none that it knows.
func Refusal(text []byte) error {
	documents, err := decode(text)
	if err != nil {
		return err
	}
	if _, err := Parse(text); err != nil {
		return err
	}
	if !bytes.Contains(text, []byte(marker)) {
		return &Error{Reason: `ROS needs the keys indented under the two lines "/**:" and "  ros__parameters:"`}
	}
	for _, root := range documents {
		if err := refusalIn(root, ""); err != nil {
			return err
		}
	}
	return nil
}

func refusalIn(mapping *yaml.Node, prefix string) error {
	for i := 0; i+1 < len(mapping.Content); i += 2 {
		key, value := mapping.Content[i], mapping.Content[i+1]
		reason := ""
		switch {
		case value.Kind == yaml.MappingNode:
			inner := prefix + key.Value + "."
			if key.Value == marker {
				inner = ""
			}
			if err := refusalIn(value, inner); err != nil {
				return err
			}
		case value.Kind == yaml.AliasNode:
			reason = "ROS refuses aliases; write the value out"
		case value.Kind == yaml.SequenceNode:
			reason = listRefusal(value)
		case value.Value == "" && value.Style == 0:
			reason = "ROS refuses a key without a value; give it one or remove it"
		}
		if reason != "" {
			return &Error{key.Line, prefix + key.Value, reason}
		}
	}
	return nil
}

func listRefusal(list *yaml.Node) string {
	kinds := map[scalarKind]bool{}
	var items []string
	for _, item := range list.Content {
		if item.Kind == yaml.SequenceNode {
			return fmt.Sprintf("ROS refuses nested lists; write the matrix as a string: %q", matrixString(list))
		}
		kinds[kindOf(item)] = true
		items = append(items, item.Value)
	}
	switch {
	case len(kinds) < 2:
		return ""
	case kinds[boolean]:
		return fmt.Sprintf(`ROS reads y, n, yes, no, on and off as booleans; quote the names: ["%s"]`, strings.Join(items, `", "`))
	case kinds[word]:
		return fmt.Sprintf("ROS refuses a list of numbers and text; write it as one string: %q", strings.Join(items, ", "))
	}
	for i, item := range list.Content {
		if kindOf(item) == integer {
			items[i] += ".0"
		}
	}
	return fmt.Sprintf("ROS refuses a list that mixes whole and decimal numbers; write [%s]", strings.Join(items, ", "))
}

func matrixString(list *yaml.Node) string {
	rows := make([]string, len(list.Content))
	for i, row := range list.Content {
		cells := make([]string, len(row.Content))
		for j, cell := range row.Content {
			cells[j] = cell.Value
		}
		rows[i] = row.Value + strings.Join(cells, " ")
	}
	return strings.Join(rows, "; ")
}

type scalarKind int

const (
	word scalarKind = iota
	boolean
	integer
	decimal
)

// kindOf guesses a scalar's type as rcl does.
func kindOf(node *yaml.Node) scalarKind {
	if node.Style&(yaml.SingleQuotedStyle|yaml.DoubleQuotedStyle) != 0 {
		return word
	}
	if _, isBool := Bool(node.Value); isBool {
		return boolean
	}
	if _, err := strconv.ParseInt(node.Value, 0, 64); err == nil {
		return integer
	}
	if _, err := strconv.ParseFloat(node.Value, 64); err == nil || node.Tag == "!!float" {
		return decimal
	}
	return word
}

// Bool reads the words that ROS takes for true and false.
func Bool(text string) (value, ok bool) {
	text = strings.ToLower(strings.TrimSpace(text))
	value = slices.Contains([]string{"true", "yes", "y", "on"}, text)
	return value, value || slices.Contains([]string{"false", "no", "n", "off"}, text)
}
