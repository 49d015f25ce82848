package tasks

import (
	"cmp"
	"context"
	"net/http"
	"strconv"
	"strings"

	"cloudevent-player/internal/access"
	"cloudevent-player/internal/api"
	"cloudevent-player/internal/event"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/transport"
)

const (
	maxReplySeqs = 10
	// maxExchangeBytes is how much a report keeps of a single event, and of its response.
	maxExchangeBytes = 4 << 10
)

// ReplyStore stores the events of a gateway's response for a caller, and returns their seqs.
type ReplyStore func(
	ctx context.Context, header http.Header, body string, caller access.Caller, description event.Request,
) ([]int64, error)

// keepsReplies reads the field keep_replies, after withDefaults has filled it in.
func (r Request) keepsReplies(problems *fieldErrors) bool {
	keeps, err := strconv.ParseBool(cmp.Or(r.KeepReplies, "false"))
	if err != nil {
		problems.add("keep_replies", "must be true or false")
	}
	return keeps
}

func (m *Manager) withDefaults(request Request) Request {
	request.KeepReplies = cmp.Or(request.KeepReplies, strconv.FormatBool(m.KeepsReplies))
	return request
}

// keepReply stores the events in a response, if it has any, and says what became of them.
func (m *Manager) keepReply(ctx context.Context, caller access.Caller, taskID string, reply *transport.Reply) api.Replies {
	switch {
	case reply == nil || !reply.IsEvent:
		return api.Replies{}
	case reply.Withheld != "":
		return api.Replies{Lost: 1, Reason: reply.Withheld}
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), m.timeout)
	defer cancel()
	description := event.Request("A gateway's reply to task " + taskID + " of " + caller.Username)
	seqs, err := m.StoreReply(ctx, reply.Header, reply.Body, caller, description)
	switch {
	case err == nil:
		return api.Replies{Kept: len(seqs), Seqs: seqs}
	case fault.Is(err, fault.Invalid), fault.Is(err, fault.Unsupported): // The decoder's own words may quote the event.
		return api.Replies{Lost: 1, Reason: "the response is not a valid CloudEvent, with specversion, id, source and type"}
	}
	return api.Replies{Lost: 1, Reason: fault.From(err).Message}
}

func (t *activeTask) recordReplies(more api.Replies) {
	t.mu.Lock()
	defer t.mu.Unlock()
	all := &t.report.Replies
	all.Kept, all.Lost, all.Reason = all.Kept+more.Kept, all.Lost+more.Lost, cmp.Or(all.Reason, more.Reason)
	all.Seqs = append(all.Seqs, more.Seqs[:min(len(more.Seqs), maxReplySeqs-len(all.Seqs))]...)
}

// recordExchange keeps what the only event of a task was, and what the gateway said to it.
func (t *activeTask) recordExchange(sent event.Received, reply *transport.Reply) {
	exchange := &api.Exchange{Event: event.Clip(sent.JSON, maxExchangeBytes)}
	if reply != nil {
		answer := reply.Body
		if events, err := event.Decode(reply.Header, reply.Body); err == nil && len(events) == 1 {
			answer = events[0].JSON // In binary mode, the body alone would lack the attributes.
		}
		exchange.Answer = event.Clip(strings.ToValidUTF8(strings.TrimSpace(answer), "\ufffd"), maxExchangeBytes)
	}
	t.update(func() { t.report.Exchange = exchange })
}

// sendAndListen sends one request, and deals with what its response holds.
func (p *pacer) sendAndListen(ctx context.Context, built []event.Received) transport.Result {
	if p.keepsExchange {
		p.task.recordExchange(built[0], nil)
	}
	answered := p.task.awaitGateway()
	result := p.sender.Send(ctx, built)
	answered()
	if result.Reply != nil && p.keepsExchange {
		p.task.recordExchange(built[0], result.Reply)
	}
	if result.Reply != nil && p.keepsReplies {
		p.task.recordReplies(p.keepReply(result.Reply))
	}
	return result
}
