package corpus

import (
	"strconv"
	"strings"
)

// WideEvent is an event with 150 settings in one object, as webhooks and change feeds have, and a map whose keys are ids.
type WideEvent struct {
	Event
	// Settings are JSON values. The key of each is option_ and its index.
	Settings [150]string
	Stock    [3]StockLevel
}

// StockLevel is a member of a wide event's map.
type StockLevel struct {
	ID   string
	Left int
}

var settingValues = strings.Fields(strings.Repeat(`"on" `, 12) + strings.Repeat(`"off" `, 4) + `null 0`)

// NextWide returns the next event, made wide.
func (g *Generator) NextWide() WideEvent {
	e := WideEvent{Event: g.Next()}
	for i := range e.Settings {
		e.Settings[i] = g.oneOf(settingValues)
	}
	for i := range e.Stock {
		e.Stock[i] = StockLevel{g.hexadecimal(2)[:24], g.random.IntN(50)}
	}
	return e
}

// AppendJSON appends the event in the JSON format.
func (e WideEvent) AppendJSON(dst []byte) []byte {
	dst = e.Event.AppendJSON(dst)
	dst, separator := dst[:len(dst)-len("}}")], `,"settings":{`
	for i, value := range e.Settings {
		dst, separator = appendAll(dst, separator, `"option_`, strconv.Itoa(i), `":`, value), ","
	}
	separator = `},"stock":{`
	for _, level := range e.Stock {
		dst, separator = appendAll(dst, separator, `"`, level.ID, `":{"left":`, strconv.Itoa(level.Left), "}"), ","
	}
	return append(dst, "}}}"...)
}
