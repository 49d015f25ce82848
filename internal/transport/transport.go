// Package transport defines how events are sent to gateways and read from brokers, independently of the protocol. Each
// protocol is a subpackage that implements Sender and perhaps Source, and package app registers them by URL scheme.
package transport

import (
	"context"
	"errors"
	"strings"
	"time"

	"cloudevent-player/internal/endpoint"
	"cloudevent-player/internal/event"
)

// Sender delivers events to one gateway. It is safe for concurrent use.
type Sender interface {
	// Send delivers the events as one message. There is more than one event only in batch mode.
	Send(ctx context.Context, events []event.Received) Result
	Close() error
}

// MaxPipelined is the most messages that the calls of one Pipeliner may have in progress together.
const MaxPipelined = 20_000

// Pipeliner is a Sender that need not wait for one message to be accepted before it sends the next.
type Pipeliner interface {
	Sender
	// SendEach delivers each event as a message of its own, in order, and returns the result of each.
	SendEach(ctx context.Context, events []event.Received) []Result
}

// Protocols maps each URL scheme to the constructor of its sender.
type Protocols map[string]func(Target) (Sender, error)

// NewSender returns a sender of the protocol that the target's URL names.
func (p Protocols) NewSender(target Target) (Sender, error) {
	scheme, _, _ := strings.Cut(target.URL, ":")
	newSender, known := p[strings.ToLower(scheme)]
	if !known {
		return nil, errors.New("the gateway's URL names no known protocol")
	}
	return newSender(target)
}

// OriginalMode sends a broker's message to the same kind of broker as it came. Any other event goes in binary mode if it
// arrived in binary mode, and otherwise in structured mode.
const OriginalMode event.Mode = "original"

// Target says where and how a task sends.
type Target struct {
	URL string
	// Header is sent with every message, and may hold credentials.
	Header map[string][]string
	// Credentials are those that the policy file gives beside the URL.
	Credentials endpoint.Credentials
	// IsCustom means that a user typed the URL, so every address that it resolves to must pass CheckAddress.
	IsCustom bool
	// HideResponses leaves the gateway's responses out of the results, because they may repeat a secret.
	HideResponses bool
	// ReadsReplies asks for the content of the responses that accept an event.
	ReadsReplies bool

	Mode event.Mode
	// Timeout limits one send. Concurrency is the maximum number of sends in progress at once.
	Timeout     time.Duration
	Concurrency int
}

// IsBinary reports whether the event is sent in binary mode.
func (t Target) IsBinary(e *event.Received) bool {
	return t.Mode == event.Binary || t.Mode == OriginalMode && e.Mode == event.Binary
}

// Result is the outcome of one send, for any protocol.
type Result struct {
	// Failure is the reason in plain words, and is empty if the gateway accepted the events.
	Failure string
	// Response is the start of the gateway's response to a failed send.
	Response string
	// Code is the protocol's response code, such as an HTTP status, or 0 if there was no response.
	Code int
	// Retryable means that sending again may succeed. RetryAfter is the pause that the gateway asked for.
	Retryable  bool
	RetryAfter time.Duration
	// Duration is zero if the gateway was not reached.
	Duration time.Duration
	// Reply is set if the target reads replies, and the gateway accepted the events with a response that is not empty.
	Reply *Reply
}

// Reply is the content of a response.
type Reply struct {
	Header map[string][]string
	Body   string
	// IsEvent says that the response is meant as a CloudEvent, or a batch of them.
	IsEvent bool
	// Withheld says why there is neither a header nor a body.
	Withheld string
}

// Failed reports whether the events were not accepted.
func (r Result) Failed() bool { return r.Failure != "" }
