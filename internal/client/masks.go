package client

import (
	"context"
	"fmt"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/query"
)

// MaskOf returns the fields that are masked for a caller.
func MaskOf(caller api.AuthInfo) (mask query.Mask, err error) {
	for _, name := range caller.Masked {
		field, err := query.ParseField(name)
		if err != nil {
			return nil, fmt.Errorf("the player masks a field that this client does not know: %w", err)
		}
		mask = append(mask, field)
	}
	return mask, nil
}

// checkMask returns an error if a mask could keep the cursor's filter from finding an event.
func (c *Cursor) checkMask(ctx context.Context) error {
	caller, err := c.client.Caller(ctx)
	if err != nil {
		return fmt.Errorf("the outcome is unknown: %w", err)
	}
	mask, err := MaskOf(caller)
	filter, _ := query.Parse(c.selection.Filter) // The player has accepted it.
	if obscured := mask.Obscures(filter.Expr()); obscured != "" {
		return fmt.Errorf("the outcome is unknown, because %s looks at what is masked for you: %q", obscured, caller.Masked)
	}
	return err
}
