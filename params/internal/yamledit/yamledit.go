// Package yamledit changes keys of a ROS 2 parameter file, and keeps its comments, its order and its other sections.
package yamledit

import (
	"bytes"
	"fmt"
	"math"
	"path"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"drinc/internal/paramfile"
)

const parameters = "ros__parameters"

// A place is where a key stands in a section.
type place struct {
	section, mapping *yaml.Node
	key              *yaml.Node
	name             string
}

// Edit returns a file with changes, whose values have ROS's types, or are nil to remove the key. inForce has the
// entries that the file gives the robot. A key changes wherever it has that value, in the sections for nodes in the
// namespace of node, or in all if that is "". A new key joins the sections that hold the plant.
func Edit(text []byte, node string, inForce, changes []paramfile.Entry) ([]byte, error) {
	var document yaml.Node
	if err := yaml.Unmarshal(text, &document); err != nil {
		return nil, err
	}
	if len(document.Content) == 0 || document.Content[0].Kind != yaml.MappingNode {
		document = yaml.Node{Kind: yaml.DocumentNode, Content: []*yaml.Node{{Kind: yaml.MappingNode}}}
	}
	root := document.Content[0]
	expand(root)
	sections, all := sectionsOf(root, "", node)
	if all == 0 { // bare keys, which ROS would not read
		bare := *root
		*root = yaml.Node{Kind: yaml.MappingNode}
		sections = []*yaml.Node{under(under(root, "/**"), parameters)}
		*sections[0] = bare
	}
	inSections := func(key string) (found []place) {
		at := slices.IndexFunc(inForce, func(e paramfile.Entry) bool { return strings.EqualFold(e.Key, key) })
		for _, section := range sections {
			for _, p := range placesOf(section, section, "") {
				if at >= 0 && strings.EqualFold(p.name, key) && reflect.DeepEqual(plain(p.mapping.Content[p.index()+1]), inForce[at].Value) {
					found = append(found, p)
				}
			}
		}
		return found
	}
	var homes []*yaml.Node
	for _, p := range inSections("plant.period") {
		homes = append(homes, p.section)
	}
	if homes == nil {
		homes = []*yaml.Node{under(under(root, "/**"), parameters)}
	}
	for _, change := range changes {
		found := inSections(change.Key)
		for _, p := range found {
			if at := p.index(); change.Value == nil {
				p.mapping.Content = slices.Delete(p.mapping.Content, at, at+2)
			} else {
				value := nodeOf(change.Value)
				value.LineComment, p.mapping.Content[at+1] = p.mapping.Content[at+1].LineComment, value
			}
		}
		if len(found) > 0 || change.Value == nil {
			continue
		}
		for _, at := range homes {
			for part := range strings.SplitSeq(change.Key, ".") {
				at = under(at, part)
			}
			*at = *nodeOf(change.Value)
		}
	}
	for _, section := range sections {
		prune(section)
	}
	var out bytes.Buffer
	encoder := yaml.NewEncoder(&out)
	encoder.SetIndent(2)
	if err := encoder.Encode(&document); err != nil {
		return nil, err
	}
	err := encoder.Close()
	return out.Bytes(), err
}

func (p place) index() int { return slices.Index(p.mapping.Content, p.key) }

// expand writes out aliases, which ROS refuses, and whose anchors may be replaced.
func expand(node *yaml.Node) {
	if node.Kind == yaml.AliasNode {
		*node = *node.Alias
	}
	node.Anchor, node.Content = "", slices.Clone(node.Content)
	for i, child := range node.Content {
		own := *child
		expand(&own)
		node.Content[i] = &own
	}
}

// sectionsOf returns the sections below a path that are for a robot's nodes, and the number of all.
func sectionsOf(tree *yaml.Node, pattern, node string) (sections []*yaml.Node, all int) {
	for i := 0; tree.Kind == yaml.MappingNode && i+1 < len(tree.Content); i += 2 {
		key, value := tree.Content[i], tree.Content[i+1]
		if key.Value != parameters {
			below, count := sectionsOf(value, path.Join("/", pattern, key.Value), node)
			sections, all = append(sections, below...), all+count
			continue
		}
		// A pattern's last part may name any node of the robot.
		if all++; node == "" || paramfile.Matches(pattern, node) || paramfile.Matches(path.Join(path.Dir(pattern), "*"), node) {
			sections = append(sections, value)
		}
	}
	return sections, all
}

func placesOf(section, node *yaml.Node, prefix string) (places []place) {
	for i := 0; node.Kind == yaml.MappingNode && i+1 < len(node.Content); i += 2 {
		switch key, value := node.Content[i], node.Content[i+1]; {
		case key.Tag == "!!merge":
			places = append(places, placesOf(section, value, prefix)...)
		case value.Kind == yaml.MappingNode:
			places = append(places, placesOf(section, value, prefix+key.Value+".")...)
		default:
			places = append(places, place{section, node, key, prefix + key.Value})
		}
	}
	return places
}

// plain returns a value as a paramfile.Entry has it.
func plain(node *yaml.Node) any {
	if node.Kind != yaml.SequenceNode {
		return node.Value
	}
	items := []any{}
	for _, item := range node.Content {
		items = append(items, plain(item))
	}
	return items
}

// under returns the value of a key of a mapping, and adds both if need be.
func under(node *yaml.Node, key string) *yaml.Node {
	if node.Kind != yaml.MappingNode {
		*node = yaml.Node{Kind: yaml.MappingNode}
	}
	for i := 0; i+1 < len(node.Content); i += 2 {
		if strings.EqualFold(node.Content[i].Value, key) {
			return node.Content[i+1]
		}
	}
	node.Content = append(node.Content, &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!str", Value: key}, &yaml.Node{Kind: yaml.MappingNode})
	return node.Content[len(node.Content)-1]
}

// prune removes headings that have no key left.
func prune(node *yaml.Node) {
	for i := len(node.Content) - 2; node.Kind == yaml.MappingNode && i >= 0; i -= 2 {
		value := node.Content[i+1]
		if prune(value); value.Kind == yaml.MappingNode && len(value.Content) == 0 {
			node.Content = slices.Delete(node.Content, i, i+2)
		}
	}
}

// nodeOf writes a value so that ROS reads it with the same type.
func nodeOf(value any) *yaml.Node {
	node := &yaml.Node{Kind: yaml.ScalarNode, Value: fmt.Sprint(value)}
	switch value := value.(type) {
	case string:
		if node.Style = yaml.DoubleQuotedStyle; strings.Contains(value, "\n") {
			node.Style, node.Value = yaml.LiteralStyle, value+"\n"
		}
	case float64:
		mantissa, exponent, scientific := strings.Cut(strconv.FormatFloat(value, 'g', -1, 64), "e")
		if node.Value = mantissa; math.IsInf(value, 0) {
			node.Value = strings.NewReplacer("+", "", "Inf", ".inf").Replace(mantissa)
		} else if !strings.Contains(mantissa, ".") {
			node.Value += ".0"
		}
		if scientific {
			node.Value += "e" + exponent
		}
	case []float64, []string:
		node = &yaml.Node{Kind: yaml.SequenceNode, Style: yaml.FlowStyle}
		for _, item := range reflect.ValueOf(value).Seq2() {
			node.Content = append(node.Content, nodeOf(item.Interface()))
		}
	}
	return node
}
