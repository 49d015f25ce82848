package handlers

import (
	"cmp"
	"slices"
	"time"

	"cloudevent-player/internal/api"
	"cloudevent-player/tasks"
	"cloudevent-player/views"
)

// endedRowTime is how long an ended task holds its row. It is shorter than tasks.FinishedReportLifetime, after which the
// manager signals a change, so the row is freed without a timer.
const endedRowTime = tasks.FinishedReportLifetime - time.Second

// taskRows gives each running task a row of the Task Manager that it keeps, so that no Cancel button moves.
type taskRows []taskRow

type taskRow struct {
	report api.Task
	// endedAt is zero while the task runs.
	endedAt time.Time
}

// rowsShown returns the rows that a page has, given their tasks' ids.
func rowsShown(ids []string) (rows taskRows) {
	for _, id := range ids[:min(len(ids), views.MaxRememberedTaskRows)] {
		rows = append(rows, taskRow{report: api.Task{ID: id}})
	}
	return rows
}

// update puts each new task in the first free row, or else at the end. active is sorted newest first.
// A free row above a running task stays, because removing it would move that task.
func (rows taskRows) update(active, finished []api.Task, now time.Time) taskRows {
	latest := map[string]api.Task{}
	for _, report := range slices.Concat(active, finished) {
		latest[report.ID] = report
	}
	for i := range rows {
		row := &rows[i]
		report, isListed := latest[row.report.ID]
		if isListed {
			row.report = report
		} else if !row.report.Status.Finished() {
			row.report.Status = "" // The history no longer says how the task ended.
		}
		if row.report.Status.Finished() && row.endedAt.IsZero() {
			row.endedAt = cmp.Or(row.report.FinishedAt, now)
		}
		delete(latest, row.report.ID)
	}

	isFree := func(row taskRow) bool { return !row.endedAt.IsZero() && now.Sub(row.endedAt) >= endedRowTime }
	for _, report := range slices.Backward(active) {
		if _, isNew := latest[report.ID]; !isNew {
			continue
		}
		if free := slices.IndexFunc(rows, isFree); free >= 0 {
			rows[free] = taskRow{report: report}
		} else {
			rows = append(rows, taskRow{report: report})
		}
	}
	for len(rows) > 0 && isFree(rows[len(rows)-1]) {
		rows = rows[:len(rows)-1]
	}
	return rows
}

func (rows taskRows) reports() []api.Task {
	reports := make([]api.Task, len(rows))
	for i, row := range rows {
		reports[i] = row.report
	}
	return reports
}
