package tasks

import (
	"context"
	"encoding/json"

	"cloudevent-player/internal/store"
)

// history keeps reports in the store.
type history struct{ store *store.Store }

func encode(report Report) (store.Task, error) {
	text, err := json.Marshal(report)
	return store.Task{ID: report.ID, OwnerID: report.OwnerID, Report: string(text)}, err
}

func decode(rows []store.Task, err error) ([]Report, error) {
	reports := make([]Report, len(rows))
	for i := 0; i < len(rows) && err == nil; i++ {
		err = json.Unmarshal([]byte(rows[i].Report), &reports[i])
	}
	return reports, err
}

func (h history) save(ctx context.Context, report Report) error {
	row, err := encode(report)
	if err != nil {
		return err
	}
	return h.store.SaveUnfinishedTask(ctx, row)
}

func (h history) finish(ctx context.Context, report Report, keep int) error {
	row, err := encode(report)
	if err != nil {
		return err
	}
	return h.store.FinishTask(ctx, row, keep)
}

func (h history) get(ctx context.Context, id string) (Report, error) {
	row, err := h.store.Task(ctx, id)
	reports, err := decode([]store.Task{row}, err)
	return reports[0], err
}

func (h history) finished(ctx context.Context, limit int) ([]Report, error) {
	return decode(h.store.FinishedTasks(ctx, limit))
}

func (h history) failUnfinished(ctx context.Context) error {
	reports, err := decode(h.store.UnfinishedTasks(ctx))
	for i := 0; i < len(reports) && err == nil; i++ {
		reports[i].finish(errRestart)
		// The owner's limit is not known here; their next task applies it.
		err = h.finish(ctx, reports[i], store.MaxFinishedTasks)
	}
	return err
}
