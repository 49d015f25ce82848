// Package cli is the command line: the commands that run the server, and those that are its client.
package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
)

const programName = "cloudevent-player"

// The exit codes. The server's commands exit with exitFailed on any error.
const (
	exitOK       = 0
	exitFailed   = 1
	exitNotAsked = 2
)

// Process is what a command gets from the operating system.
type Process struct {
	Args, Environ  []string
	Stdin          io.Reader
	Stdout, Stderr io.Writer
}

func (p Process) getenv(name string) string {
	for _, entry := range slices.Backward(p.Environ) {
		if value, found := strings.CutPrefix(entry, name+"="); found {
			return value
		}
	}
	return ""
}

// Run runs the command that the arguments name until it is done or ctx ends, and returns the exit code.
func Run(ctx context.Context, process Process) int {
	command, err := parse(process)
	switch command := command.(type) {
	case clientCommand:
		out := newConsole(process)
		if err == nil {
			err = runClient(ctx, process, command, out)
		}
		return reportClientError(ctx, out, err)
	case serverCommand:
		if err == nil {
			err = command.run(ctx, process)
		}
	}
	if err != nil {
		_, _ = fmt.Fprintln(process.Stderr, programName+":", err)
		return exitFailed
	}
	return exitOK
}

// failure is an expectation or a send that failed. Any other error means that the question could not be asked.
type failure struct {
	message string
	// details are further lines.
	details []string
}

func (f *failure) Error() string { return f.message }

func failed(format string, args ...any) *failure {
	return &failure{message: fmt.Sprintf(format, args...)}
}

// errOutputClosed means that the reader of standard output has left, as head does when it has enough.
var errOutputClosed = errors.New("standard output was closed")
