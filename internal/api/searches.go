package api

import (
	"net/url"
	"time"
)

// SearchView is what a saved search restores: a filter, a time range and the columns of the list, and a timeline or a flow.
type SearchView struct {
	Filter  string   `json:"filter"`
	From    string   `json:"from"`
	To      string   `json:"to"`
	Last    string   `json:"last"`
	Columns []string `json:"columns"`
	Clock   string   `json:"clock,omitempty"`
	// Page is timeline or flows, or empty for the list. The rest are the parameters of those pages.
	Page    string   `json:"page,omitempty"`
	Stack   string   `json:"stack,omitempty"`
	Measure string   `json:"measure,omitempty"`
	Bucket  string   `json:"bucket,omitempty"`
	Key     string   `json:"key,omitempty"`
	Steps   []string `json:"steps,omitempty"`
	Within  string   `json:"within,omitempty"`
	Split   string   `json:"split,omitempty"`
	By      string   `json:"by,omitempty"`
	Detail  string   `json:"detail,omitempty"`
}

func (v *SearchView) singleParameters() map[string]*string {
	return map[string]*string{
		"filter": &v.Filter, "from": &v.From, "to": &v.To, "last": &v.Last, "clock": &v.Clock, "stack": &v.Stack, "measure": &v.Measure,
		"bucket": &v.Bucket, "key": &v.Key, "within": &v.Within, "split": &v.Split, "by": &v.By, "detail": &v.Detail,
	}
}

// SearchViewOf reads a page's parameters, and the page's name as the parameter page.
func SearchViewOf(parameters url.Values) SearchView {
	view := SearchView{Page: parameters.Get("page"), Columns: parameters["columns"], Steps: parameters["step"]}
	for name, value := range view.singleParameters() {
		*value = parameters.Get(name)
	}
	return view
}

// Parameters returns those with which the view's page shows it.
func (v *SearchView) Parameters() url.Values {
	parameters := url.Values{"columns": v.Columns, "step": v.Steps}
	for name, value := range v.singleParameters() {
		if *value != "" {
			parameters.Set(name, *value)
		}
	}
	return parameters
}

// SearchRequest is the body of PUT /api/searches/{name}.
type SearchRequest struct {
	SearchView
	// Shared is nil to leave a search as shared or as private as it was. A new one is then private.
	Shared *bool `json:"shared,omitempty"`
}

// SavedSearch is an item of /api/searches, and a line of searches.ndjson in the storage archive.
type SavedSearch struct {
	Name string `json:"name"`
	// Owner is the user id of the person who saved the search.
	Owner     string `json:"owner"`
	OwnerName string `json:"owner_name"`
	SearchView
	Shared  bool      `json:"shared"`
	SavedAt time.Time `json:"saved_at"`
}

// SearchList is the answer of /api/searches.
type SearchList struct {
	Searches []SavedSearch `json:"searches"`
}

// Gauge is a search or a flow that an admin has published to Prometheus.
type Gauge struct {
	Name string `json:"name"`
	// IsFlow says that it gives the missing keys of each step, and not a count of events.
	IsFlow      bool      `json:"is_flow"`
	PublishedBy string    `json:"published_by"`
	PublishedAt time.Time `json:"published_at"`
}

// GaugeList is the answer of /api/gauges.
type GaugeList struct {
	Gauges []Gauge `json:"gauges"`
}
