package handlers

import (
	"cmp"
	"encoding/json"
	"net/http"
	"slices"
	"time"

	"github.com/dustin/go-humanize/english"
	"github.com/labstack/echo/v4"

	"cloudevent-player/internal/aggregate"
	"cloudevent-player/internal/api"
	"cloudevent-player/internal/eventfile"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/query"
	"cloudevent-player/internal/reader"
	"cloudevent-player/internal/store"
)

// An answer lists this many groups or keys by default, and at most. A CSV file has all of them by default.
const (
	defaultListed   = 100
	maxListedGroups = 100_000
)

// listing is how a request wants its groups or keys.
type listing struct {
	isCSV bool
	limit int
	// wantsAll says that a file was asked for without a limit. It has no place to say that it is incomplete.
	wantsAll bool
}

func listingOf(c echo.Context, most int) (listing, error) {
	format := cmp.Or(c.QueryParam("format"), "json")
	if format != "json" && format != "csv" {
		return listing{}, fault.New(fault.Invalid, "format must be json or csv")
	}
	if format == "csv" && c.QueryParam("limit") == "" {
		return listing{isCSV: true, limit: most, wantsAll: true}, nil
	}
	limit, err := parseWholeNumber("limit", c.QueryParam("limit"), defaultListed, 1)
	return listing{isCSV: format == "csv", limit: min(int(limit), most)}, err
}

// startTable begins a CSV download of some of a total number of rows, unless the file would silently lack something.
func (h *handlers) startTable(
	c echo.Context, name string, l listing, total int, undecoded int64, span reader.Span, filter query.Filter, headings []string,
) (eventfile.Table, error) {
	if l.wantsAll && total > l.limit {
		return eventfile.Table{}, fault.New(fault.Invalid, "there are %d %s, and the limit of a file is %d", total, name, l.limit).
			WithHint("Narrow the filter, or set limit to get the first ones.")
	}
	if err := h.events(c).CheckReadable(c.Request().Context(), span, filter); err != nil {
		return eventfile.Table{}, err
	}
	if undecoded > 0 {
		return eventfile.Table{}, fault.New(fault.Invalid, "the file would be incomplete, because it depends on the data of %s",
			english.Plural(int(undecoded), "undecoded event", "")).WithHint("Add -is:undecoded to the filter to leave those out.")
	}
	h.audit(c, store.ActionExport, "%s as csv, with %s", name, filter.Outline())
	setAttachmentHeaders(c, name+"-"+time.Now().UTC().Format("20060102-150405")+".csv")
	format, _ := eventfile.FormatNamed("csv")
	return eventfile.NewTable(newDownload(c, format.ContentType), headings...), nil
}

func aggregateQuestion(c echo.Context) (q aggregate.Question, err error) {
	if q.Span, q.Filter, err = selectionOf(c); err != nil {
		return q, err
	}
	for _, name := range c.QueryParams()["by"] {
		field, err := query.ParseField(name)
		if err != nil {
			return q, fault.From(err).At("by")
		}
		q.By = append(q.By, field)
	}
	for _, text := range c.QueryParams()["measure"] {
		measure, err := aggregate.ParseMeasure(text)
		if err != nil {
			return q, err
		}
		q.Measures = append(q.Measures, measure)
	}
	if q.Measures == nil {
		q.Measures = []aggregate.Measure{{Function: aggregate.Count}}
	}
	return q, nil
}

func (h *handlers) aggregateEvents(c echo.Context) error {
	question, err := aggregateQuestion(c)
	listing, listingErr := listingOf(c, maxListedGroups)
	if err := cmp.Or(err, listingErr); err != nil {
		return err
	}
	question.Limit = listing.limit
	totals, err := aggregate.Compute(c.Request().Context(), h.events(c), question)
	if err != nil {
		return err
	}
	shown := slices.Clone(question.By)
	for _, measure := range question.Measures {
		shown = append(shown, measure.Field)
	}
	skipped, err := h.skipped(c, question.Span, question.Filter, shown...)
	if err != nil {
		return err
	}
	if listing.isCSV {
		return h.downloadTotals(c, listing, question, totals, skipped.Undecoded)
	}
	answer := api.Aggregate{Groups: make([]api.Group, len(totals.Groups)), TotalGroups: totals.TotalGroups, Events: totals.Events,
		Duplicates: totals.Duplicates, NotNumbers: totals.NotNumbers, Skipped: skipped}
	for i, group := range totals.Groups {
		answer.Groups[i] = api.Group{By: group.By, Values: make([]*json.Number, len(group.Values))}
		for measure, text := range group.Values {
			if text != "" {
				answer.Groups[i].Values[measure] = new(json.Number(text))
			}
		}
	}
	return c.JSON(http.StatusOK, answer)
}

func (h *handlers) downloadTotals(
	c echo.Context, l listing, question aggregate.Question, totals aggregate.Answer, undecoded int64,
) error {
	headings := slices.Clone(query.Columns(question.By).Names())
	for _, measure := range question.Measures {
		headings = append(headings, measure.String())
	}
	table, err := h.startTable(c, "groups", l, totals.TotalGroups, undecoded, question.Span, question.Filter, headings)
	if err != nil {
		return err
	}
	for _, group := range totals.Groups {
		var cells []eventfile.Cell
		for _, value := range group.By {
			text := *cmp.Or(value, new(string))
			cells = append(cells, eventfile.Cell{Text: text, IsNumber: query.IsNumber(text) && text[0] != '+'})
		}
		for _, value := range group.Values {
			cells = append(cells, eventfile.Cell{Text: value, IsNumber: true})
		}
		table.Write(cells...)
	}
	return table.Flush()
}
