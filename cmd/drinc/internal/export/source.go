package export

import (
	_ "embed"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/mat"

	"drinc/control"
)

//go:embed filter.c.in
var template string

// Source is the filter as one C99 file.
type Source struct{ fill *strings.Replacer }

// NewSource prepares the C file, in which every name starts with name.
func NewSource(c *control.Controller, name string) (Source, error) {
	if !regexp.MustCompile(`^[A-Za-z][A-Za-z0-9_]{0,39}$`).MatchString(name) {
		return Source{}, fmt.Errorf("the name %.60q will not do in C; expected a letter, then up to 39 letters, digits or underscores", name)
	}
	filter, err := control.NewFilter(c, c.Weights)
	if err != nil {
		return Source{}, err
	}
	onY, onU, constant := filter.Coefficients()
	m, p := onY[0].Dims()
	return Source{strings.NewReplacer(
		"@name@", name, "@NAME@", strings.ToUpper(name), "@RECORD@", commentText(c.Origin.Record),
		"@OUTPUTS@", strconv.Itoa(p), "@INPUTS@", strconv.Itoa(m), "@TAPS@", strconv.Itoa(len(onY)), "@PERIOD@", literal(c.Plant.Period),
		"@CONSTANT@", vectorLiteral(constant), "@ON_Y@", tapLiterals(onY), "@ON_U@", tapLiterals(onU),
	)}, nil
}

// Write writes the file.
func (s Source) Write(w io.Writer) error {
	_, err := s.fill.WriteString(w, template)
	return err
}

// commentText makes a user's text unable to leave a // comment: it is one line
// of ASCII that ends in a quote, and has no trigraph or comment mark.
func commentText(text string) string {
	return strings.NewReplacer("?", `\x3f`, "*", `\x2a`).Replace(fmt.Sprintf("%+.200q", text))
}

// literal loses no digit, and is never an integer to the compiler.
func literal(x float64) string { return strconv.FormatFloat(x, 'e', -1, 64) }

func vectorLiteral(values []float64) string {
	texts := make([]string, len(values))
	for i, value := range values {
		texts[i] = literal(value)
	}
	return "{" + strings.Join(texts, ", ") + "}"
}

func tapLiterals(taps []*mat.Dense) string {
	var text strings.Builder
	for _, tap := range taps {
		rows := make([]string, tap.RawMatrix().Rows)
		for i := range rows {
			rows[i] = vectorLiteral(tap.RawRowView(i))
		}
		text.WriteString("  {" + strings.Join(rows, ",\n   ") + "},\n")
	}
	return text.String()
}
