package sandbox

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"time"
)

// patience is how long a process may take to end before it is killed.
const patience = 20 * time.Second

// Installed returns the path of a file of the built package, such as lib/drinc/controller.
func Installed(file string) (string, error) {
	for _, prefix := range filepath.SplitList(os.Getenv("AMENT_PREFIX_PATH")) {
		path := filepath.Join(prefix, file)
		if _, err := os.Stat(path); err == nil {
			return path, nil
		}
	}
	return "", fmt.Errorf("%s is not installed in any sourced workspace: run make build, then use scripts/with-ros", file)
}

// A Process is a child that cannot outlive this process. It keeps what the child prints.
type Process struct {
	cmd  *exec.Cmd
	done chan struct{}
	err  error

	mu      sync.Mutex
	output  bytes.Buffer
	printed chan struct{} // closed and replaced at each write
}

// StartNode starts one of the package's executables, with arguments that follow --ros-args.
func StartNode(executable string, rosArgs ...string) (*Process, error) {
	path, err := Installed("lib/drinc/" + executable)
	if err != nil {
		return nil, err
	}
	return Start(path, append([]string{"--ros-args"}, rosArgs...)...)
}

// Start starts a program in a process group of its own, which a Ctrl-C at the terminal does not reach.
func Start(program string, args ...string) (*Process, error) {
	p := &Process{cmd: exec.Command(program, args...), done: make(chan struct{}), printed: make(chan struct{})}
	p.cmd.Stdout, p.cmd.Stderr = p, p
	p.cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGINT}
	p.cmd.WaitDelay = time.Second
	if err := p.cmd.Start(); err != nil {
		return nil, err
	}
	go func() {
		p.err = p.cmd.Wait()
		close(p.done)
	}()
	return p, nil
}

// Write takes the child's output.
func (p *Process) Write(data []byte) (int, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	close(p.printed)
	p.printed = make(chan struct{})
	return p.output.Write(data)
}

// Name returns the program's name.
func (p *Process) Name() string { return filepath.Base(p.cmd.Path) }

// PID returns the process's id.
func (p *Process) PID() int { return p.cmd.Process.Pid }

// Output returns what the process has printed so far, on both streams.
func (p *Process) Output() string {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.output.String()
}

// AwaitOutput waits until the process has printed text.
func (p *Process) AwaitOutput(ctx context.Context, text string) error {
	for ended := false; ; {
		p.mu.Lock()
		printed := p.printed
		p.mu.Unlock()
		switch {
		case strings.Contains(p.Output(), text):
			return nil
		case ended:
			return fmt.Errorf("%s ended without printing %q", p.Name(), text)
		}
		select {
		case <-printed:
		case <-p.done:
			ended = true
		case <-ctx.Done():
			return fmt.Errorf("%s did not print %q: %w", p.Name(), text, context.Cause(ctx))
		}
	}
}

// Done is closed when the process has ended.
func (p *Process) Done() <-chan struct{} { return p.done }

// Wait waits for the end, and returns an error unless the exit status is 0.
func (p *Process) Wait() error {
	<-p.done
	return p.err
}

// Signal sends a signal, if the process is still there.
func (p *Process) Signal(signal os.Signal) { _ = p.cmd.Process.Signal(signal) }

// Stop sends a signal and waits for the end. A process that ignores it is killed with its children.
func (p *Process) Stop(signal os.Signal) error {
	p.Signal(signal)
	select {
	case <-p.done:
	case <-time.After(patience):
		_ = syscall.Kill(-p.PID(), syscall.SIGKILL) // fails only if they have just ended
	}
	return p.Wait()
}
