package eventlog

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"slices"
	"time"

	"github.com/tidwall/gjson"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/eventlog/block"
	"cloudevent-player/internal/store"
)

const progressInterval = 5 * time.Second

// convert writes the events that earlier releases stored into blocks of today's format, and then shrinks the database.
// Each block is one transaction, so a crash loses nothing and the next start goes on from there.
func (l *Log) convert(ctx context.Context) error {
	left, err := l.store.Unconverted(ctx)
	if err == nil && left > 0 {
		err = l.store.WhileConverting(ctx, func() error { return (&conversion{store: l.store, logger: l.logger}).run(ctx) })
	}
	if err != nil {
		return fmt.Errorf("cannot convert the store: %w", err)
	}
	// Every start tries these, since an earlier one may have been killed after the last block.
	if err := errors.Join(l.store.DeleteOldIndex(ctx), l.store.FinishUpgrade(ctx)); err != nil && ctx.Err() == nil {
		l.noteFailedUpgrade(err)
	}
	return ctx.Err()
}

type conversion struct {
	store   *store.Store
	logger  *slog.Logger
	encoder block.Encoder

	total, done int64
	loggedAt    time.Time
}

func (c *conversion) run(ctx context.Context) (err error) {
	if c.total, err = c.store.Unconverted(ctx); err != nil || c.total == 0 { // Another replica may have done it.
		return err
	}
	began := time.Now()
	c.loggedAt = began
	c.logger.Info("converting the store to this release's format; the player starts when that is done", "events", c.total)
	head, err := c.store.LogHead(ctx)
	if err == nil {
		err = c.store.DeleteUnconverted(ctx, head.Oldest-1)
	}
	if err == nil {
		err = c.convertBlocks(ctx)
	}
	if err == nil {
		err = c.convertTheRest(ctx, head.Newest)
	}
	if err == nil {
		c.logger.Info("the store is converted", "events", c.total, "took", time.Since(began).Round(time.Second))
	}
	return err
}

func (c *conversion) convertBlocks(ctx context.Context) error {
	blocks, err := c.store.UnconvertedBlocks(ctx)
	for i := 0; i < len(blocks) && err == nil; i++ {
		var damaged block.Damaged
		if damaged, err = loadAllParts(ctx, c.store, blocks[i]); err == nil {
			next := c.blockOf(damaged.SalvageOld())
			next.Generation = blocks[i].Generation + 1
			if next.Unreadable > 0 {
				next.Remains = damaged.Parts
			}
			_, err = c.store.ReplaceBlock(ctx, next, false)
		}
	}
	return err
}

// convertTheRest seals the rows of release 0.1.0 and the commits of 0.2.0 that follow a seq.
func (c *conversion) convertTheRest(ctx context.Context, after int64) error {
	var filling blockFiller
	for {
		records, err := c.recordsAfter(ctx, after)
		if err != nil {
			return err
		}
		for _, record := range records {
			if !filling.add(record) {
				if err := c.store.AddConvertedBlock(ctx, c.blockOf(filling.records)); err != nil {
					return err
				}
				filling = blockFiller{}
				filling.add(record)
			}
			after = record.Seq
		}
		switch {
		case len(records) > 0:
		case len(filling.records) > 0:
			return c.store.AddConvertedBlock(ctx, c.blockOf(filling.records))
		default:
			return nil
		}
	}
}

func (c *conversion) recordsAfter(ctx context.Context, after int64) ([]*event.Record, error) {
	records, err := c.store.UnconvertedRows(ctx, after, block.MaxBytes)
	if err != nil || len(records) > 0 {
		return records, err
	}
	commits, err := c.store.UnconvertedCommits(ctx, after, chunkBytes)
	for _, commit := range commits {
		inCommit, isWhole := decodeOldCommit(commit)
		if !isWhole {
			inCommit = unreadableRecords(commit, Span{Before: math.MaxInt64})
		}
		records = append(records, slices.DeleteFunc(inCommit, func(record *event.Record) bool { return record.Seq <= after })...)
	}
	return records, err
}

func (c *conversion) blockOf(records []*event.Record) store.NewBlock {
	for i, record := range records {
		records[i] = converted(record)
	}
	c.done += int64(len(records))
	if time.Since(c.loggedAt) >= progressInterval {
		c.logger.Info("converting the store", "percent", 100*c.done/c.total, "events_left", max(0, c.total-c.done))
		c.loggedAt = time.Now()
	}
	return newBlock(&c.encoder, records, 0)
}

// converted gives a record what can be derived from what was stored.
func converted(record *event.Record) *event.Record {
	switch {
	case record.IsDeleted():
	case !gjson.Valid(record.JSON) || !gjson.Parse(record.JSON).IsObject(): // Earlier rows and commits have no checksum.
		return asUnreadable(record.Tombstone(), record.JSON)
	case record.Origin != nil:
		record.Origin.Binding, _ = record.Request.Broker()
		record.Origin.Headers, record.Request = record.Request.BrokerHeaders(), event.Request(record.Request.Line())
		// Only an event without data can have come without a value, which is how Kafka's binding sends one.
		record.Origin.BodyIsNull = record.Origin.Binding == event.Kafka && record.Raw() == ""
		if record.Type == event.WrappedType && !record.OwnTime().Equal(record.ReceivedAt) {
			record.Origin.Time = record.OwnTime()
		}
	}
	return record
}
