package handlers

import (
	"archive/zip"
	"bufio"
	"cmp"
	"context"
	"encoding/json"
	"io"
	"time"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/query"
	"cloudevent-player/internal/reader"
	"cloudevent-player/internal/store"
)

// archive writes the store's content as a zip file. It omits logins and settings, which may contain secrets.
type archive struct {
	store  *store.Store
	reader reader.Reader
}

func (a archive) write(ctx context.Context, out io.Writer) error {
	zipped := zip.NewWriter(out)
	for _, file := range []struct {
		name  string
		write func(context.Context, io.Writer) error
	}{
		{"events.ndjson", a.writeEvents}, {"rejected.ndjson", a.writeRejections}, {"tasks.ndjson", a.writeTasks},
		{"templates.ndjson", a.writeTemplates}, {"searches.ndjson", a.writeSearches}, {"audit.ndjson", a.writeAuditTrail},
	} {
		content, err := zipped.CreateHeader(&zip.FileHeader{Name: file.name, Method: zip.Deflate, Modified: time.Now()})
		if err != nil {
			return err
		}
		if err := file.write(ctx, content); err != nil {
			return err
		}
	}
	return zipped.Close()
}

func (a archive) writeEvents(ctx context.Context, out io.Writer) error {
	lines := bufio.NewWriter(out)
	oldest := a.reader.Extent().Oldest
	for record, err := range a.reader.FindWhole(ctx, reader.Span{}, query.Filter{}) {
		if err != nil {
			return err
		}
		exported := *record
		exported.JSON = record.AsStructured()
		if err := cmp.Or(exported.WriteJSON(lines, oldest), lines.WriteByte('\n')); err != nil {
			return err
		}
	}
	return lines.Flush()
}

// writeJSONLines writes one line of JSON per item. It skips items that have been deleted from the store in the meantime.
func writeJSONLines[Item, Line any](out io.Writer, items []Item, lineOf func(Item) (Line, error)) error {
	for _, item := range items {
		line, err := lineOf(item)
		if err == nil {
			err = json.NewEncoder(out).Encode(line)
		}
		if err != nil && !fault.Is(err, fault.NotFound) {
			return err
		}
	}
	return nil
}

func (a archive) writeRejections(ctx context.Context, out io.Writer) error {
	rejections, err := a.reader.Rejections(ctx, 0, "")
	if err != nil {
		return err
	}
	return writeJSONLines(out, rejections, func(r store.Rejection) (api.ArchivedRejection, error) {
		r, err := a.reader.Rejection(ctx, r.ID)
		return api.ArchivedRejection{
			ReceivedAt: r.ReceivedAt.UTC(), Status: r.Status, Reason: r.Reason, Sender: r.Sender,
			Request: string(r.Request), Body: []byte(r.Body), Times: r.Times, BadEvent: r.BadEvent,
		}, err
	})
}

func (a archive) writeTasks(ctx context.Context, out io.Writer) error {
	tasks, err := a.store.FinishedTasks(ctx, store.MaxFinishedTasks)
	if err != nil {
		return err
	}
	return writeJSONLines(out, tasks, func(task store.Task) (json.RawMessage, error) { return json.RawMessage(task.Report), nil })
}

func (a archive) writeTemplates(ctx context.Context, out io.Writer) error {
	templates, err := a.store.AllTemplates(ctx)
	if err != nil {
		return err
	}
	return writeJSONLines(out, templates, func(t api.Template) (api.ArchivedTemplate, error) {
		content, err := a.store.TemplateContent(ctx, t.OwnerID, t.Name)
		return api.ArchivedTemplate{Template: t, Request: json.RawMessage(content)}, err
	})
}

func (a archive) writeSearches(ctx context.Context, out io.Writer) error {
	searches, err := a.store.AllSearches(ctx)
	if err != nil {
		return err
	}
	return writeJSONLines(out, searches, func(search api.SavedSearch) (api.SavedSearch, error) { return search, nil })
}

func (a archive) writeAuditTrail(ctx context.Context, out io.Writer) error {
	for before := int64(0); ; {
		entries, err := a.store.AuditTrail(ctx, "", before, 1000)
		if err != nil || len(entries) == 0 {
			return err
		}
		err = writeJSONLines(out, auditEntriesOf(entries), func(e api.AuditEntry) (api.AuditEntry, error) { return e, nil })
		if err != nil {
			return err
		}
		before = entries[len(entries)-1].ID
	}
}
