package store

import (
	"strings"
	"time"

	"cloudevent-player/internal/event"
)

// Generated is an event that names a task, and that came to a sink.
type Generated struct {
	TaskID, ID string
	ReceivedAt time.Time
}

// OnGenerated has observe called, briefly, for each such event as it is committed.
// A cursor would not do: it misses the events that retention takes first.
func (l *Log) OnGenerated(observe func(Generated)) { l.observer.Store(&observe) }

func generatedOf(record *event.Record) (Generated, bool) {
	return Generated{record.Task, record.ID, record.ReceivedAt}, record.Task != "" && record.Mode != event.Imported
}

func (l *Log) observe(records []*event.Record) {
	if observe := l.observer.Load(); observe != nil {
		for _, record := range records {
			if e, ok := generatedOf(record); ok {
				(*observe)(e)
			}
		}
	}
}

// observeUnread does the same for other replicas' events that were too many to keep in memory.
func (l *Log) observeUnread(from querier, span Span) error {
	observe := l.observer.Load()
	if observe == nil {
		return nil
	}
	var all []Generated // so that a failure, after which they are read again, counts none twice
	err := from.each(func(rows scanner) error {
		record, err := scanRecord(rows)
		if err != nil {
			return err
		}
		if e, ok := generatedOf(record); ok {
			all = append(all, Generated{strings.Clone(e.TaskID), strings.Clone(e.ID), e.ReceivedAt})
		}
		return nil
	}, selectRecords+` AND event LIKE '%`+event.TaskExtension+`%'`, span.After, span.Before)
	for i := 0; i < len(all) && err == nil; i++ {
		(*observe)(all[i])
	}
	return err
}
