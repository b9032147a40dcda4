package cli

import (
	_ "embed"
	"html/template"
	"io"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/spf13/cobra"
)

//go:embed report.html.in
var reportLayout string

// A webPage is a report, ready to be laid out.
type webPage struct {
	Title, Origin, Verdict string
	// Good says that the verdict is nothing to worry about.
	Good     bool
	Sections []*section
}

func (p webPage) write(w io.Writer) error {
	layout, err := template.New("report").Parse(reportLayout)
	if err != nil {
		return err
	}
	return layout.Execute(w, p)
}

// A section takes what say and item print, so that a page has the same words as the other commands.
type section struct {
	ID, Title string
	Blocks    []block
	// out prints into the section.
	out *cobra.Command
}

// A block has one of its fields.
type block struct {
	Heading, Text, Warning string
	Items                  []labelled
	// Table begins with its heading, and each row with its name.
	Table  [][]string
	Figure template.HTML
}

type labelled struct{ Label, Text string }

// begin adds a section to the page.
func (p *webPage) begin(id, title string) *section {
	s := &section{ID: id, Title: title, out: &cobra.Command{}}
	s.out.SetOut(s)
	p.Sections = append(p.Sections, s)
	return s
}

// Write takes one paragraph or, if that ends in a word, a heading.
func (s *section) Write(line []byte) (int, error) {
	text := strings.TrimSpace(string(line))
	if last, _ := utf8.DecodeLastRuneInString(text); unicode.IsLetter(last) {
		s.add(block{Heading: text})
	} else {
		s.add(block{Text: text})
	}
	return len(line), nil
}

func (s *section) add(b block) { s.Blocks = append(s.Blocks, b) }

// addItem continues the last item if there is no label.
func (s *section) addItem(label, text string) {
	if len(s.Blocks) == 0 || s.Blocks[len(s.Blocks)-1].Items == nil {
		s.add(block{Items: []labelled{{label, text}}})
	} else if last := &s.Blocks[len(s.Blocks)-1]; label == "" {
		last.Items[len(last.Items)-1].Text += "\n" + text
	} else {
		last.Items = append(last.Items, labelled{label, text})
	}
}

// reword applies a change to the items so far.
func (s *section) reword(change func(string) string) {
	for _, b := range s.Blocks {
		for i := range b.Items {
			b.Items[i].Text = change(b.Items[i].Text)
		}
	}
}

func (s *section) warn(warnings ...string) {
	for _, warning := range warnings {
		s.add(block{Warning: sentence(warning)})
	}
}

// sentenceEnd gives a message its full stop.
func sentenceEnd(message string) string {
	return printable(strings.TrimSuffix(strings.TrimSpace(message), ".")) + "."
}

// sentence makes one of a message. A first word that may be a name, a key or a file keeps its case.
func sentence(message string) string {
	message = sentenceEnd(message)
	word, _, _ := strings.Cut(message, " ")
	if strings.ContainsFunc(word, func(r rune) bool { return !unicode.IsLetter(r) }) {
		return message
	}
	first, size := utf8.DecodeRuneInString(message)
	return string(unicode.ToUpper(first)) + message[size:]
}
