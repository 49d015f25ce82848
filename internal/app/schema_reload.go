package app

import (
	"context"
	"fmt"
	"os"
	"path/filepath"

	"github.com/cespare/xxhash/v2"

	"cloudevent-player/internal/payload"
	"cloudevent-player/internal/schema"
	"cloudevent-player/internal/store"
	"cloudevent-player/internal/wait"
)

// folderState changes when a file in the folder does.
func folderState(folder string) uint64 {
	state := xxhash.New()
	paths, _ := schema.Paths(folder) // Loading reports the error.
	for _, path := range paths {
		if info, err := os.Stat(filepath.Join(folder, path)); err == nil {
			_, _ = fmt.Fprintln(state, path, info.Size(), info.ModTime().UnixNano())
		}
	}
	return state.Sum64()
}

// loadSchemas changes nothing unless every file is valid.
func (p *Player) loadSchemas(ctx context.Context) error {
	folder := p.parts.Config.SchemaFolder
	if folder == "" {
		files, err := payload.LoadFiles(ctx, "", nil, p.sampleSchemas)
		p.parts.Payloads.SetFiles(files)
		return err
	}
	p.loadedSchemas = folderState(folder)
	paths, err := schema.Paths(folder)
	if err != nil {
		return err
	}
	files, err := payload.LoadFiles(ctx, folder, paths, p.sampleSchemas)
	if err != nil {
		return err
	}
	checks, err := schema.Load(folder, p.parts.Logger)
	if err != nil {
		return err
	}
	if files.Count() > 0 {
		p.parts.Logger.Info("loaded the Avro and Protobuf schemas", "folder", folder, "types", files.Count())
	} else if checks.IsEmpty() {
		p.parts.Logger.Warn("API_SCHEMAS has no schema, so no event is checked or decoded by it", "folder", folder)
	}
	p.parts.Schemas.Replace(checks)
	p.parts.Payloads.SetFiles(files)
	return nil
}

// watchSchemas reloads the folder once it has changed and then stayed the same, until ctx is done.
func (p *Player) watchSchemas(ctx context.Context) {
	for previous := p.loadedSchemas; ctx.Err() == nil; wait.Pause(ctx, policyPollInterval) {
		state := folderState(p.parts.Config.SchemaFolder)
		if state == previous && state != p.loadedSchemas {
			p.reloadSchemas(ctx)
		}
		previous = state
	}
}

func (p *Player) reloadSchemas(ctx context.Context) {
	entry := store.AuditEntry{Who: "the player", Action: store.ActionChange, Detail: "reloaded the schemas after the folder changed"}
	if err := p.loadSchemas(ctx); err != nil {
		p.parts.Logger.Error("API_SCHEMAS is not valid, so the previous schemas stay", "error", err)
		entry.Detail = "kept the previous schemas after the folder changed: " + err.Error()
	}
	if err := p.parts.Store.Audit(ctx, entry); err != nil && ctx.Err() == nil {
		p.parts.Logger.Error("cannot add to the audit trail", "error", err)
	}
}
