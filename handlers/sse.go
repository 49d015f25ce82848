package handlers

import (
	"bytes"
	"context"
	"errors"
	"net/http"
	"runtime/debug"
	"strconv"
	"sync"
	"time"

	"github.com/labstack/echo/v4"
	"golang.org/x/sync/errgroup"

	"cloudevent-player/internal/live"
	"cloudevent-player/internal/wait"
	"cloudevent-player/middleware"
)

const (
	// heartbeatInterval must stay below heartbeatTimeout in static/js/live.js.
	heartbeatInterval = 15 * time.Second
	// closeTimeout is how long a write in progress may continue after its stream has been ended.
	closeTimeout = time.Second
)

// errStreamEnded ends a stream normally: the client has disconnected, or there is nothing more to send.
var errStreamEnded = errors.New("the stream has ended")

// feed writes one kind of update to a stream until ctx ends.
type feed func(ctx context.Context, out *stream) error

// stream is an open response of server-sent events, which its feeds share.
type stream struct {
	*live.Stream
	mu       sync.Mutex
	response *echo.Response
	control  *http.ResponseController
	// isCurrent reports whether what the feeds write may still be sent.
	isCurrent func(context.Context) bool
}

func streamOf(c echo.Context) *live.Stream {
	return &live.Stream{Caller: middleware.Caller(c), Path: c.Path(), Address: c.RealIP()}
}

// registerLongRequest registers a long request as a stream, so that a revocation or a shutdown cancels the returned
// context. Expiry of the caller's credentials does not cancel it. A zero deadline means no deadline.
func (h *handlers) registerLongRequest(c echo.Context, deadline time.Time) (ctx context.Context, release func(), err error) {
	liveStream := streamOf(c)
	liveStream.Caller.Expires = deadline
	ctx, err = h.Streams.Open(c.Request().Context(), liveStream)
	return ctx, func() { h.Streams.Release(liveStream) }, err
}

// serveStream runs the feeds until one of them ends, the client disconnects, the login ends or the player stops.
func (h *handlers) serveStream(c echo.Context, feeds ...feed) error {
	return h.serveStreamWhile(c, func(context.Context) bool { return true }, feeds...)
}

// serveStreamWhile is like serveStream, but also ends at the first write for which isCurrent reports false.
func (h *handlers) serveStreamWhile(c echo.Context, isCurrent func(context.Context) bool, feeds ...feed) error {
	liveStream := streamOf(c)
	ctx, err := h.Streams.Open(c.Request().Context(), liveStream)
	if err != nil {
		return err
	}
	defer h.Streams.Release(liveStream)

	header := c.Response().Header()
	header.Set("Content-Type", "text/event-stream")
	header.Set("X-Accel-Buffering", "no")
	out := &stream{Stream: liveStream, response: c.Response(), control: http.NewResponseController(c.Response().Writer)}
	out.isCurrent = isCurrent
	// Proxies and browsers hold a response back until it has a first byte.
	if out.write(ctx, []byte(": open\n\n")) != nil {
		return nil // The client has disconnected.
	}

	group, ctx := errgroup.WithContext(ctx)
	for _, feed := range append(feeds, keepAlive, interruptWrites) {
		group.Go(func() error { return h.runFeed(ctx, feed, out) })
	}
	err = group.Wait()
	if errors.Is(err, errStreamEnded) || errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded) {
		return nil
	}
	return err
}

// runFeed turns a panic into an error that ends only this stream. The middleware cannot recover it in a feed's goroutine.
func (h *handlers) runFeed(ctx context.Context, send feed, out *stream) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			h.Logger.Error("a stream ended because of a panic", "path", out.Path, "panic", cause, "stack", string(debug.Stack()))
			err = errors.New("a feed of the stream panicked")
		}
	}()
	return send(ctx, out)
}

func keepAlive(ctx context.Context, out *stream) error {
	for {
		wait.Pause(ctx, heartbeatInterval)
		if ctx.Err() != nil {
			return ctx.Err()
		}
		if err := out.write(ctx, []byte(": ping\n\n")); err != nil {
			return err
		}
	}
}

// interruptWrites shortens the write deadline when ctx ends, so that a stalled client cannot delay a shutdown.
func interruptWrites(ctx context.Context, out *stream) error {
	<-ctx.Done()
	_ = out.control.SetWriteDeadline(time.Now().Add(closeTimeout)) // This fails only on a closed connection.
	return ctx.Err()
}

func (s *stream) write(ctx context.Context, messages []byte) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.writeLocked(ctx, messages)
}

func (s *stream) writeLocked(ctx context.Context, messages []byte) error {
	if len(messages) == 0 {
		return nil
	}
	if !s.isCurrent(ctx) {
		return errStreamEnded
	}
	// Set the deadline before checking ctx. In the other order, it could overwrite the shorter one from interruptWrites.
	if s.control.SetWriteDeadline(time.Now().Add(writeTimeout)) != nil || ctx.Err() != nil {
		return errStreamEnded
	}
	if _, err := s.response.Write(messages); err != nil || s.control.Flush() != nil {
		return errStreamEnded
	}
	return nil
}

// appendID starts a message with the cursor that a client resumes from.
func appendID(dst []byte, id int64) []byte {
	return append(strconv.AppendInt(append(dst, "id: "...), id, 10), '\n')
}

// appendData ends a message. Every kind of line break starts a new data line, so that content cannot forge a field.
func appendData(dst, data []byte) []byte {
	for {
		end := bytes.IndexAny(data, "\r\n")
		if end < 0 {
			return append(append(append(dst, "data: "...), data...), "\n\n"...)
		}
		dst = append(append(append(dst, "data: "...), data[:end]...), '\n')
		if bytes.HasPrefix(data[end:], []byte("\r\n")) {
			end++
		}
		data = data[end+1:]
	}
}

// follow calls update now and after each change, with at least the given pause between calls.
func follow(ctx context.Context, changed *wait.Signal, pause time.Duration, update func() error) error {
	for {
		next := changed.Next()
		if err := update(); err != nil {
			return err
		}
		wait.Pause(ctx, pause)
		if ctx.Err() != nil {
			return ctx.Err()
		}
		select {
		case <-next:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// followThrottled is like follow, for updates that may be expensive: it spends at most a fifth of the time in update.
// If update reports that its result depends on the time, it is called again after a second even without a change.
func followThrottled(
	ctx context.Context, changed *wait.Signal, pause time.Duration, update func() (dependsOnTime bool, err error),
) error {
	for {
		next := changed.Next()
		start := time.Now()
		dependsOnTime, err := update()
		if err != nil {
			return err
		}
		var refresh <-chan time.Time
		if dependsOnTime {
			refresh = time.After(time.Second)
		}
		wait.Pause(ctx, max(pause, 4*time.Since(start)))
		if ctx.Err() != nil {
			return ctx.Err()
		}
		select {
		case <-next:
		case <-refresh:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}
