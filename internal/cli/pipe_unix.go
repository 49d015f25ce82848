//go:build unix

package cli

import (
	"context"
	"errors"
	"io"
	"os"
	"os/signal"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"cloudevent-player/internal/wait"
)

// ignoreBrokenPipes makes a write to a closed pipe return an error. The signal would fail a script that sets pipefail.
func ignoreBrokenPipes() { signal.Ignore(syscall.SIGPIPE) }

func isBrokenPipe(err error) bool { return errors.Is(err, syscall.EPIPE) }

// untilPipeCloses returns a context that also ends when the reader of a pipe leaves. Otherwise a command that waits for
// events would only notice that at the next event.
func untilPipeCloses(ctx context.Context, out io.Writer) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancel(ctx)
	if file, isFile := out.(*os.File); isFile {
		descriptors := []unix.PollFd{{Fd: int32(file.Fd())}} //nolint:gosec // a file descriptor is small
		go func() {
			for ; ctx.Err() == nil; wait.Pause(ctx, 200*time.Millisecond) {
				if _, err := unix.Poll(descriptors, 0); err == nil && descriptors[0].Revents&(unix.POLLERR|unix.POLLHUP) != 0 {
					cancel()
				}
			}
		}()
	}
	return ctx, cancel
}
