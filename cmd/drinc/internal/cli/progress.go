package cli

import (
	"fmt"
	"io"
	"os"
	"time"

	"drinc/design"
)

// A progressLine reports a solve once it has lasted long enough to be waited
// for: on one line of a terminal, or now and then in a log.
type progressLine struct {
	out      io.Writer
	terminal bool
	due      time.Duration
	shown    bool
}

const clearLine = "\r\x1b[K"

func newProgressLine(out io.Writer) *progressLine {
	line := &progressLine{out: out, due: time.Second}
	if file, ok := out.(*os.File); ok {
		info, err := file.Stat()
		line.terminal = err == nil && info.Mode()&os.ModeCharDevice != 0 && os.Getenv("TERM") != "dumb"
	}
	return line
}

func (l *progressLine) update(p design.Progress) {
	if p.Elapsed < l.due {
		return
	}
	start, end, interval := "", "\n", 5*time.Second
	if l.terminal {
		start, end, interval = clearLine, "", 200*time.Millisecond
	}
	l.due, l.shown = p.Elapsed+interval, true
	_, _ = fmt.Fprintf(l.out, "%s%.0f s: %s, iteration %d, gap %.1e%s", start, p.Elapsed.Seconds(), p.Stage, p.Iterations, p.Gap, end)
}

func (l *progressLine) clear() {
	if l.terminal && l.shown {
		_, _ = io.WriteString(l.out, clearLine)
	}
}
