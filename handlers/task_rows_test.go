package handlers

import (
	"strings"
	"testing"
	"time"

	"cloudevent-player/internal/api"
)

func TestARunningTaskKeepsItsRow(t *testing.T) {
	t.Parallel()
	rows, now := rowsShown([]string{"b", "a"}), time.Unix(0, 0)
	for _, step := range []struct {
		what         string
		after        time.Duration
		active, want string
	}{
		{"the page's order is kept", 0, "c b a", "b a c"},
		{"an ended task holds its row", 0, "d c a", "(b) a c d"},
		{"a free row above a running task stays", endedRowTime, "d c a", "(b) a c d"},
		{"a new task takes a free row", 0, "f e c a", "e a c (d) f"},
		{"nothing moves when the last tasks end", 0, "a", "(e) a (c) (d) (f)"},
		{"free rows at the end go", endedRowTime, "a", "(e) a"},
	} {
		var active []api.Task
		for id := range strings.FieldsSeq(step.active) {
			active = append(active, api.Task{ID: id, Status: api.Running})
		}
		now = now.Add(step.after)
		rows = rows.update(active, nil, now)
		var shown []string
		for _, report := range rows.reports() {
			if report.Status.Finished() {
				report.ID = "(" + report.ID + ")"
			}
			shown = append(shown, report.ID)
		}
		if got := strings.Join(shown, " "); got != step.want {
			t.Errorf("%s: the rows are %s, want %s", step.what, got, step.want)
		}
	}
}
