package block

import (
	"context"
	"fmt"
	"sync"
	"unsafe"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/query"
)

// View is how one reader's events differ from the stored ones.
type View struct {
	Mask query.Mask
	// ChangesDuplicates says that an event's earlier copy may not exist for this reader.
	ChangesDuplicates bool
	// Present returns a stored record as the reader sees it. It must apply Mask, and change nothing but that and DuplicateOf.
	Present func(context.Context, *event.Record) (*event.Record, error)

	// key names the view's directories in the cache.
	key     string
	makeKey sync.Once
}

// Through returns the block as it would be if it held what a view presents. Every search and count then answers for that.
// A nil view gives the stored block.
func (b *Block) Through(view *View) *Block {
	if b.view == view {
		return b
	}
	viewed := *b
	viewed.view = view
	return &viewed
}

// directory describes the columns as the block's view has them.
func (b *Block) directory(ctx context.Context) (*directory, error) {
	stored, err := b.storedDirectory(ctx)
	if err != nil || b.view == nil {
		return stored, err
	}
	view := b.view
	if len(view.Mask) == 0 {
		return b.viewedDirectory(ctx, stored)
	}
	// Applying a mask to every column takes longer than a simple count does.
	view.makeKey.Do(func() { view.key = fmt.Sprintf("view %q %t", view.Mask, view.ChangesDuplicates) })
	key := cacheKey{block: b.id, selection: view.key}
	if d, found := b.cache.parts.get(key).(*directory); found {
		return d, nil
	}
	d, err := b.viewedDirectory(ctx, stored)
	if err == nil {
		b.cache.parts.put(key, d, cap(d.columns)*int(unsafe.Sizeof(columnInfo{}))+b.Len()/4)
	}
	return d, err
}

func (b *Block) viewedDirectory(ctx context.Context, stored *directory) (*directory, error) {
	mask := b.view.Mask
	d := new(*stored)
	d.columns = make([]columnInfo, 0, len(stored.columns))
	var affected Rows
	if mask.HasData() {
		affected = stored.flagged[isDecoded]
	}
	if len(mask) > 0 {
		d.alwaysScan = stored.rowsFlagged(b.RowsOf(0, b.Last+1), hasOverflow, needsTextScan, needsDataScan, needsAttributeScan)
	}
	for _, info := range stored.columns {
		switch effect := effectOn(mask, &info); effect {
		case query.Removed:
			continue
		case query.Mixed:
			d.alwaysScan = d.alwaysScan.with(info.present)
			continue
		case query.Replaced:
			affected = affected.with(info.present)
			info = columnInfo{
				namedField: info.namedField, present: info.present, isMasked: true, kinds: query.String, byteSet: byteSetOf("*"),
			}
		case query.Unaffected, query.OnPath:
			withheld, err := b.rowsMaskedWhole(ctx, &info, effect)
			if err != nil {
				return nil, err
			}
			d.alwaysScan = d.alwaysScan.with(withheld)
		}
		if !mask.Withholds(info.field) {
			d.columns = append(d.columns, info)
		}
	}
	for i := range d.columns {
		b.view.markChanged(&d.columns[i], affected)
	}
	return d, nil
}

// effectOn takes the keys of a map to be hidden only together with their object.
func effectOn(mask query.Mask, info *columnInfo) query.Effect {
	if info.field.Place != query.InKeys {
		return mask.EffectOn(info.field, info.kinds)
	}
	effect := mask.EffectOn(query.Field{Place: query.InData, Path: info.field.Path}, query.Object)
	if effect == query.Replaced {
		return query.Removed
	}
	return effect
}

// rowsMaskedWhole returns the rows that the mask may change in a way that a column's path does not show: those with a value
// that no path reaches into, and those with a key in a map that the mask names.
func (b *Block) rowsMaskedWhole(ctx context.Context, info *columnInfo, effect query.Effect) (Rows, error) {
	switch {
	case len(b.view.Mask) == 0:
		return nil, nil
	case info.field.Place == query.InKeys:
		return b.rowsWithKey(ctx, info, b.view.Mask.KeyTestAt(info.field.Path))
	case info.field.Place == query.InAttributes && info.field.Name == "data_base64":
		return info.present, nil
	case info.field.Place != query.InData:
		return nil, nil
	case info.isWholeData():
		return b.rowsWithString(ctx, info)
	case effect == query.OnPath:
		return b.rowsWithJSONString(ctx, info, query.Value.HoldsJSON)
	}
	return b.rowsWithJSONString(ctx, info, query.Value.HoldsEvent)
}

// markChanged notes the rows in which a field of the record may follow from something that the reader does not see.
func (v *View) markChanged(info *columnInfo, masked Rows) {
	switch {
	case info.field.Place != query.InRecord:
	case info.name == query.Size:
		info.changed = masked
	case info.name == query.Warnings && len(v.Mask) > 0, info.name == query.DuplicateOf && v.ChangesDuplicates:
		info.changed = info.present
	}
}

// maskedColumn returns a column with the masked value in some rows.
func maskedColumn(present Rows, blockLength int) *column {
	c := &column{length: present.Count()}
	const masked = string(query.MaskedValue)
	c.dictionary = dictionary{size: 1, pages: []page{{pageValues: pageValues{masked, []uint32{uint32(len(masked))}}}}}
	if c.length < blockLength {
		c.rows = make([]uint16, 0, c.length)
		for row := range present.All {
			c.rows = append(c.rows, uint16(row)) //nolint:gosec // at most MaxEvents
		}
	}
	return c
}

// SelectShared is like Select on all rows, and keeps the result in the cache under a key. The result must not be changed.
func (b *Block) SelectShared(ctx context.Context, key string, expr query.Expr, env *query.Env) (Rows, error) {
	if rows, found := b.cache.parts.get(cacheKey{block: b.id, selection: key}).(Rows); found {
		return rows, nil
	}
	rows, err := b.Select(ctx, expr, b.RowsOf(0, b.Last+1), env)
	if err == nil {
		b.cache.parts.put(cacheKey{block: b.id, selection: key}, rows, 8*len(rows))
	}
	return rows, err
}
