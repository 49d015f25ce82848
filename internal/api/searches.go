package api

import "time"

// SearchView is what a saved search restores: a filter, a time range and the columns of the list.
type SearchView struct {
	Filter  string   `json:"filter"`
	From    string   `json:"from"`
	To      string   `json:"to"`
	Last    string   `json:"last"`
	Columns []string `json:"columns"`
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
