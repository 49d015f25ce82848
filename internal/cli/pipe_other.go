//go:build !unix

package cli

import (
	"context"
	"errors"
	"io"
	"syscall"
)

// ignoreBrokenPipes has nothing to do on a system without the signal.
func ignoreBrokenPipes() {}

func isBrokenPipe(err error) bool {
	const brokenPipe, noData = syscall.Errno(109), syscall.Errno(232) // These are the numbers on Windows.
	return errors.Is(err, brokenPipe) || errors.Is(err, noData)
}

// untilPipeCloses cannot watch the pipe here, so the next write notices that it is closed.
func untilPipeCloses(ctx context.Context, _ io.Writer) (context.Context, context.CancelFunc) {
	return context.WithCancel(ctx)
}
