package handlers

import (
	"cmp"
	"context"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/labstack/echo/v4"

	"cloudevent-player/internal/query"
	"cloudevent-player/internal/reader"
	"cloudevent-player/views"
)

const (
	// maxPanelFields is how many of the commonest fields the panel and the timeline's Stack by list.
	maxPanelFields = 300
	// maxOpenFields is how many fields stay unfolded when the panel is counted again, since each costs a search.
	maxOpenFields = 20
	// An unfolded field shows firstPanelValues values, and up to maxPanelValues on request.
	firstPanelValues = 5
	maxPanelValues   = 50

	// Until the user chooses, the panel unfolds the first maxPreviewedFields fields that have at most fewValues values
	// among the newest previewSample matches. Such fields are the most useful to filter by, and the cheapest to count.
	maxPreviewedFields = 6
	fewValues          = 10
	previewSample      = 100
	// The time for those values is short in the first page, which the rows are waiting for.
	firstPagePreviewTime = 60 * time.Millisecond
	laterPreviewTime     = 2 * time.Second
)

// isFieldsPanelOpen reads the cookie that fields.js sets.
func isFieldsPanelOpen(c echo.Context) bool {
	cookie, err := c.Cookie("player_fields")
	return err == nil && cookie.Value == "open"
}

// fieldCounter counts the fields and values of one filter's matches. Its span is fixed, so that the counts agree.
type fieldCounter struct {
	events reader.Reader
	span   reader.Span
	filter query.Filter
}

func (h *handlers) fieldCounter(c echo.Context, filter query.Filter) fieldCounter {
	return fieldCounter{h.events(c), reader.Span{Before: h.Events.Extent().Newest + 1}, filter}
}

// fieldsForPage returns the panel's content for the first page, or nil if the panel is closed.
func (h *handlers) fieldsForPage(c echo.Context, filter query.Filter) (*views.FieldList, error) {
	if !isFieldsPanelOpen(c) {
		return nil, nil //nolint:nilnil // a closed panel has no content
	}
	ctx, counter := c.Request().Context(), h.fieldCounter(c, filter)
	list, err := counter.list(ctx)
	if err != nil {
		return nil, err
	}
	finished, err := counter.preview(ctx, list.Fields, firstPagePreviewTime)
	list.Pending = !finished
	return &list, err
}

// fieldsPanel unfolds the fields that the parameter open names. Without that parameter, it chooses some.
func (h *handlers) fieldsPanel(c echo.Context) error {
	filter, err := filterOf(c)
	if err != nil {
		return err
	}
	ctx, counter := c.Request().Context(), h.fieldCounter(c, filter)
	list, err := counter.list(ctx)
	if err != nil {
		return err
	}
	if names, isChosen := c.QueryParams()["open"]; isChosen {
		err = counter.unfold(ctx, list.Fields, names[:min(len(names), maxOpenFields)])
	} else {
		_, err = counter.preview(ctx, list.Fields, laterPreviewTime)
	}
	if err != nil {
		return err
	}
	return render(c, http.StatusOK, views.Fields(list))
}

func (h *handlers) fieldValues(c echo.Context) error {
	filter, err := filterOf(c)
	limit, limitErr := parseWholeNumber("limit", c.QueryParam("limit"), firstPanelValues, 1)
	if err := cmp.Or(err, limitErr); err != nil {
		return err
	}
	values, err := h.fieldCounter(c, filter).values(c.Request().Context(), c.QueryParam("field"), int(min(limit, maxPanelValues)))
	if err != nil {
		return err
	}
	return render(c, http.StatusOK, views.ValuesOfField(*values))
}

// list returns the fields that have values of their own. If there are too many, it keeps the most common.
func (f fieldCounter) list(ctx context.Context) (views.FieldList, error) {
	fields, tooMany, err := f.events.Fields(ctx, f.span, f.filter)
	if len(fields) == 0 { // A threshold that nothing passes must stay in reach, so that it can be changed.
		for _, name := range f.thresholdFields() {
			fields = append(fields, query.FieldCount{Name: name, Kinds: query.Number})
		}
	}
	fields = slices.DeleteFunc(fields, func(field query.FieldCount) bool { return !isListable(field) })
	list := views.FieldList{CountedAt: time.Now(), Truncated: tooMany || len(fields) > maxPanelFields}
	slices.SortStableFunc(fields, func(a, b query.FieldCount) int { return cmp.Compare(b.Count, a.Count) })
	fields = fields[:min(len(fields), maxPanelFields)]
	slices.SortFunc(fields, func(a, b query.FieldCount) int {
		return cmp.Or(cmp.Compare(fieldGroup(a.Name), fieldGroup(b.Name)), strings.Compare(a.Name, b.Name))
	})
	for _, field := range fields {
		list.Fields = append(list.Fields, views.FieldSummary{FieldCount: field})
	}
	return list, err
}

// thresholdFields returns the fields that the filter compares with a number.
func (f fieldCounter) thresholdFields() (names []string) {
	for _, condition := range f.filter.Conditions {
		if test, isTest := condition.Expr.(*query.Test); isTest && test.IsThreshold && !slices.Contains(names, test.Field.String()) {
			names = append(names, test.Field.String())
		}
	}
	return names
}

// isListable leaves out objects and arrays, whose members are listed instead, and names that a page cannot pass on.
func isListable(field query.FieldCount) bool {
	if field.Kinds&^(query.Object|query.Array) == 0 || !views.CanNameField(field.Name) {
		return false
	}
	_, err := query.ParseField(field.Name)
	return err == nil
}

// fieldGroup orders fields by how often people look for them: the list's own columns, extensions, data, then the rest.
func fieldGroup(name string) int {
	prefixes := []string{"type", "source", "subject", "ext.", "data.", ""}
	return slices.IndexFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(name, prefix) })
}

func (f fieldCounter) values(ctx context.Context, name string, limit int) (*views.FieldValues, error) {
	field, err := query.ParseField(name)
	if err != nil {
		return nil, err
	}
	values := &views.FieldValues{Field: field.String(), HasThreshold: slices.Contains(f.thresholdFields(), field.String())}
	if values.Values, err = f.events.Values(ctx, f.span, f.filter, field, limit); err != nil {
		return nil, err
	}
	if choice, found := f.filter.ChoiceOf(field); found {
		values.Choice = choice
		values.Others, err = f.events.Values(ctx, f.span, choice.Unchosen, field, limit)
	}
	if max(values.Distinct, values.Others.Distinct) > limit && limit < maxPanelValues {
		values.MoreLimit = maxPanelValues
	}
	return values, err
}

func (f fieldCounter) unfold(ctx context.Context, fields []views.FieldSummary, names []string) (err error) {
	for i, field := range fields {
		if !slices.Contains(names, field.Name) {
			continue
		}
		if fields[i].Values, err = f.values(ctx, field.Name, firstPanelValues); err != nil {
			return err
		}
	}
	return nil
}

// preview unfolds the fields that have few values, and reports whether it finished in time.
func (f fieldCounter) preview(ctx context.Context, fields []views.FieldSummary, limit time.Duration) (finished bool, err error) {
	limited, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	err = f.unfoldThoseWithFewValues(limited, fields)
	if err != nil && limited.Err() != nil {
		return false, ctx.Err()
	}
	return true, err
}

func (f fieldCounter) unfoldThoseWithFewValues(ctx context.Context, fields []views.FieldSummary) error {
	newest, err := f.events.Newest(ctx, f.span, f.filter, previewSample)
	if err != nil || len(newest) == 0 {
		return err
	}
	sample, unfolded := f, 0
	sample.span.After = newest[len(newest)-1].Seq - 1
	for i := 0; i < len(fields) && unfolded < maxPreviewedFields; i++ {
		if fields[i].Kinds&query.Number != 0 {
			continue
		}
		sampled, err := sample.values(ctx, fields[i].Name, 1)
		if err != nil {
			return err
		}
		hasFewValues := sampled.Distinct > 1 && sampled.Distinct <= fewValues && sampled.Commonest[0].Count > 1
		if !hasFewValues && fields[i].Name != "type" && sampled.Others.Distinct == 0 {
			continue
		}
		values, err := f.values(ctx, fields[i].Name, firstPanelValues)
		if err != nil {
			return err
		}
		fields[i].Values = values
		unfolded++
	}
	return nil
}
