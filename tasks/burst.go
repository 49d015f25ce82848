package tasks

import (
	"context"
	"slices"
	"time"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/transport"
)

const (
	maxBurstBytes = 1 << 20
	// slowBurst is how long a burst may take before the next is smaller, so that bursts stay far from the timeout.
	slowBurst = time.Second
	// burstsPerMinute keeps a burst to a tenth of a second of the owner's rate_limit.
	burstsPerMinute = 600
	// cancelGrace is how long a cancelled task waits for a burst's results, so that it counts what the gateway accepted.
	cancelGrace = time.Second
)

// burstWorker sends bursts. A burst is events that are all due, and that do not wait for one another.
// Each is still a message of its own, with its own result.
type burstWorker struct {
	*pacer
	pipeliner transport.Pipeliner
	// limit starts at one event and doubles while bursts succeed, so a gateway that refuses gets few events.
	limit int
	// built is reused from burst to burst.
	built []event.Received
	// group is the one that is being sent.
	group eventGroup
}

func (w *burstWorker) run(ctx context.Context) {
	sendCtx, abandon := context.WithCancel(context.WithoutCancel(ctx))
	defer abandon()
	defer context.AfterFunc(ctx, func() { time.AfterFunc(cancelGrace, abandon) })()

	w.limit = 1
	w.eachGroup(w.eventsDue, func(group eventGroup, late time.Duration) error {
		due := time.Now().Add(-late)
		w.group = group
		// A group of large events takes several bursts.
		for from := 0; from < group.count && w.haltCtx.Err() == nil; from += len(w.built) {
			var err error
			w.built, err = w.build(group, from, min(maxBurstBytes, maxRequestBytes/w.concurrency), w.built[:0])
			if len(w.built) > 0 { // The events before one that cannot be built are sent too.
				w.deliverBurst(sendCtx, group, from, due)
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
}

// eventsDue returns how many of the next events are due by now, from one up to the limit. The caller holds the lock taking.
func (w *burstWorker) eventsDue() int {
	if !w.isPaced {
		return w.limit
	}
	due := time.Since(w.startOfSchedule()).Seconds()*w.targetRate - float64(w.scheduled) + 1
	return int(max(1, min(due, float64(w.limit))))
}

// stretch is consecutive events of a burst whose last attempt had the same result. It is recorded like one request.
type stretch struct {
	// first is the first event's position in the task.
	first  int
	events []event.Received
	result transport.Result
	// sentAfter is the time from when the burst was due until that attempt.
	sentAfter time.Duration
}

// deliverBurst sends the built events, which start at an index of a group, and retries those that fail together.
func (w *burstWorker) deliverBurst(ctx context.Context, group eventGroup, from int, groupDue time.Time) {
	due := time.Now()
	if w.isPaced {
		due = due.Add(min(0, groupDue.Sub(due)+seconds(float64(from)/w.targetRate)))
	}
	unsettled := []stretch{{first: group.first + from, events: w.built}}
	for attempt := 0; len(unsettled) > 0; attempt++ {
		unsettled = w.sendOnce(ctx, unsettled, due, attempt)
		again := eventGroup{offset: group.offset}
		for _, failed := range unsettled {
			again.count += len(failed.events)
		}
		if len(unsettled) > 0 && !w.waitForRetry(again, unsettled[0].result, attempt) {
			for _, failed := range unsettled {
				w.settle(failed)
			}
			unsettled = nil
		}
		w.notifyProgress()
	}
}

// sendOnce records the results that are final, and returns what may be retried.
func (w *burstWorker) sendOnce(ctx context.Context, burst []stretch, due time.Time, attempt int) (retryable []stretch) {
	events := slices.Clip(burst[0].events)
	for _, more := range burst[1:] {
		events = append(events, more.events...)
	}
	sentAt := time.Now()
	answered := w.task.awaitGateway()
	results := w.pipeliner.SendEach(ctx, events)
	answered()
	w.limit = min(2*len(events), w.maxBurst)
	if time.Since(sentAt) > slowBurst {
		w.limit = max(1, len(events)/2)
	}
	var late time.Duration
	if attempt == 0 && w.isPaced {
		late = sentAt.Sub(due)
	}
	for _, sent := range splitByResult(burst, results) {
		if sent.result.Failed() {
			w.limit = 1
		}
		if sent.result.Failed() && ctx.Err() != nil {
			continue // The reason for the stop is reported by sendAll.
		}
		sent.sentAfter = sentAt.Sub(due)
		w.task.recordAttempt(len(sent.events), sent.result, late, attempt > 0)
		if sent.result.Retryable {
			retryable = append(retryable, sent)
		} else {
			w.settle(sent)
		}
	}
	return retryable
}

// splitByResult takes one result for each event of a burst.
func splitByResult(burst []stretch, results []transport.Result) (split []stretch) {
	for _, rest := range burst {
		for len(rest.events) > 0 {
			count := 1
			for count < len(rest.events) && results[count] == results[0] {
				count++
			}
			split = append(split, stretch{first: rest.first, events: rest.events[:count], result: results[0]})
			rest.first, rest.events, results = rest.first+count, rest.events[count:], results[count:]
		}
	}
	return split
}

// settle records a final result. The rest of the burst has been sent too, so its results count even if the task stops.
func (w *burstWorker) settle(sent stretch) {
	group := eventGroup{first: sent.first, count: len(sent.events)}
	if w.group.seqs != nil {
		group.seqs = w.group.seqs[sent.first-w.group.first:]
	}
	w.task.recordResult(group, sent.result, sent.sentAfter+sent.result.Duration)
	if sent.result.Failed() && w.stopOnError {
		w.halt(errAtEvent(group, sent.result))
	}
}
