package samples

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"

	"drinc/params"
)

// A header says which cells of a row hold what.
type header struct {
	names []string // as written
	isLog bool
	// values are the columns of [w v], or of [u y] and perhaps x.
	values []int
	// run and time are -1 if there is no such column.
	run, time int
	order     order
	// alsoLog: the file holds a log too, which is not used.
	alsoLog bool
}

// A vector is one of w, v, u, y and x.
type vector struct {
	symbol  string
	size    int
	section string
	signals []params.Signal
}

func (v vector) String() string {
	if v.size == 1 {
		return v.symbol + "1"
	}
	return fmt.Sprintf("%s1…%s%d", v.symbol, v.symbol, v.size)
}

type vectors struct{ w, v, u, y, x vector }

func vectorsOf(config *params.Config) vectors {
	n, _ := config.Problem.Plant.A.Dims()
	m, p := len(config.Commands), len(config.Measurements)
	return vectors{
		w: vector{symbol: "w", size: n},
		v: vector{symbol: "v", size: p},
		u: vector{"u", m, "commands", config.Commands},
		y: vector{"y", p, "measurements", config.Measurements},
		x: vector{"x", n, "states", config.States},
	}
}

func (all vectors) String() string {
	return fmt.Sprintf("noise (%v, %v) or a log (%v, %v and, if known, %v)", all.w, all.v, all.u, all.y, all.x)
}

// columns finds names among a header's cells.
type columns struct {
	written []string
	// exact and plain map a cell, with and without its unit, to where it stands.
	exact, plain map[string][]int
	// found counts the hits, to tell a faulty header from a title.
	found int
}

func newColumns(cells []string) *columns {
	c := &columns{written: slices.Clone(cells), exact: map[string][]int{}, plain: map[string][]int{}}
	for i, cell := range cells {
		name := fold(cell)
		c.exact[name] = append(c.exact[name], i)
		if at := strings.IndexAny(name, "(["); at > 0 && isUnit(name[at:]) {
			c.plain[name[:at]] = append(c.plain[name[:at]], i)
		}
	}
	return c
}

// fold removes what people vary in a name: case, width, spaces and underscores.
func fold(name string) string {
	return strings.Map(func(r rune) rune {
		if r == ' ' || r == '_' || r == '\'' {
			return -1
		}
		return r
	}, strings.ToLower(norm.NFKC.String(name)))
}

// isUnit tells "[m/s]" from an index such as "[2]".
func isUnit(bracketed string) bool {
	_, err := strconv.Atoi(strings.Trim(bracketed, "()[]"))
	return err != nil
}

// find returns the column of the first of the names that is there, or -1.
func (c *columns) find(names ...string) (int, error) {
	for _, name := range names {
		at := c.exact[fold(name)]
		if at == nil {
			at = c.plain[fold(name)]
		}
		if len(at) > 1 {
			return -1, fmt.Errorf("columns %d and %d are both called %s", at[0]+1, at[1]+1, name)
		}
		if len(at) == 1 {
			return at[0], nil
		}
	}
	return -1, nil
}

// locate returns the column of each entry of v, or -1. Numbered names win if all
// are there; otherwise each signal's own name does.
func (c *columns) locate(v vector) ([]int, error) {
	numbered, named := make([]int, v.size), slices.Repeat([]int{-1}, v.size)
	for i := range v.size {
		var err, errNamed error
		numbered[i], err = c.find(fmt.Sprint(v.symbol, i+1))
		if v.signals != nil {
			named[i], errNamed = c.find(v.section+"."+v.signals[i].Name, v.signals[i].Name)
		}
		if numbered[i] >= 0 || named[i] >= 0 || err != nil || errNamed != nil {
			c.found++
		}
		if err != nil || errNamed != nil && numbered[i] < 0 {
			return nil, errors.Join(err, errNamed)
		}
	}
	for i, at := range named {
		if j := slices.Index(numbered, at); at >= 0 && j >= 0 && j != i && complete(numbered) && complete(named) {
			return nil, fmt.Errorf("column %s could be entry %d of %s, or by %s.names entry %d; rename the signal", c.written[at], j+1, v.symbol, v.section, i+1)
		}
	}
	if complete(numbered) {
		return numbered, nil
	}
	for i := range named {
		if named[i] < 0 && !slices.Contains(named, numbered[i]) {
			named[i] = numbered[i]
		}
	}
	return named, nil
}

func complete(at []int) bool { return !slices.Contains(at, -1) }

func present(at []int) (count int) {
	for _, column := range at {
		if column >= 0 {
			count++
		}
	}
	return count
}

// resolve works out a header, or says what it lacks.
func (c *columns) resolve(all vectors) (*header, error) {
	var at [5][]int
	list := []vector{all.w, all.v, all.u, all.y, all.x}
	for i, v := range list {
		var err error
		if at[i], err = c.locate(v); err != nil {
			return nil, err
		}
	}
	noise, log := slices.Concat(at[0], at[1]), slices.Concat(at[2], at[3])
	h := &header{names: c.written}
	h.isLog = !complete(noise) && (complete(log) || present(log) > present(noise))
	h.alsoLog = complete(noise) && complete(log)
	used, where := list[:2], at[:2]
	if h.isLog {
		used, where = list[2:], at[2:]
		if !hasStates(at[4], log) {
			used, where = used[:2], where[:2]
		}
	}
	h.values = slices.Concat(where...)
	for i, v := range used {
		if err := c.check(v, where[i], h.values); err != nil {
			return nil, fmt.Errorf("%w; this plant needs %v", err, all)
		}
	}
	if err := c.checkShared(used, where); err != nil {
		return nil, err
	}
	return h, c.findOrder(h)
}

// hasStates reports whether the columns of x are more than some of u and y over again.
func hasStates(x, others []int) bool {
	return complete(x) || slices.ContainsFunc(x, func(at int) bool { return at >= 0 && !slices.Contains(others, at) })
}

// check refuses a vector that the file has too few or too many entries of.
func (c *columns) check(v vector, at, used []int) error {
	for _, number := range []int{0, v.size + 1} {
		extra, _ := c.find(fmt.Sprint(v.symbol, number))
		if extra >= 0 && !slices.Contains(used, extra) {
			return fmt.Errorf("there is a column %s, but %s is numbered from 1 to %d", c.written[extra], v.symbol, v.size)
		}
	}
	i := slices.Index(at, -1)
	if i < 0 {
		return nil
	}
	name := fmt.Sprint(v.symbol, i+1)
	if v.signals != nil && v.signals[i].Name != name {
		name += fmt.Sprintf(" (or %s)", v.signals[i].Name)
	}
	return fmt.Errorf("column %s is missing", name)
}

// checkShared lets two signals share a column only if they are the same field.
func (c *columns) checkShared(used []vector, where [][]int) error {
	owners := map[int]params.Signal{}
	for i, v := range used {
		for j, signal := range v.signals {
			at := where[i][j]
			if other, taken := owners[at]; taken && (other.Topic != signal.Topic || other.Field != signal.Field) {
				return fmt.Errorf("column %s could be either of two signals; give %s.%s a column of that name, or %s%d",
					c.written[at], v.section, signal.Name, v.symbol, j+1)
			}
			owners[at] = signal
		}
	}
	return nil
}
