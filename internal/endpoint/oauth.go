package endpoint

import (
	"crypto/x509"
	"errors"
	"fmt"
	"maps"
	"slices"
)

// OAuth says where and how to get tokens by the client credentials grant.
type OAuth struct {
	TokenURL, ClientID, ClientSecret string
	// Scope has its values separated by spaces.
	Scope, Audience string
	// Extensions go to the broker with the token, such as Confluent Cloud's logicalCluster.
	Extensions map[string]string
	// RootCAs replace the system's certificate authorities for the token URL, unless nil.
	RootCAs *x509.CertPool
}

// OAuthEntry is the key oauth of a source or a gateway.
type OAuthEntry struct {
	TokenURL     string            `yaml:"token_url"`
	ClientID     string            `yaml:"client_id"`
	ClientSecret string            `yaml:"client_secret"`
	Scope        string            `yaml:"scope"`
	Audience     string            `yaml:"audience"`
	Extensions   map[string]string `yaml:"extensions"`
	CA           string            `yaml:"ca"`
	CAFile       string            `yaml:"ca_file"`
}

func (e OAuthEntry) load(files Files) (*OAuth, error) {
	if err := files.expand(&e.TokenURL, &e.ClientID, &e.ClientSecret, &e.Scope, &e.Audience); err != nil {
		return nil, err
	}
	if _, err := ParseHTTPURL(e.TokenURL); err != nil {
		return nil, fmt.Errorf("token_url %w", err)
	}
	if e.ClientID == "" || e.ClientSecret == "" {
		return nil, errors.New("client_id and client_secret must be given")
	}
	extensions := map[string]string{}
	for _, name := range slices.Sorted(maps.Keys(e.Extensions)) {
		value := e.Extensions[name]
		if err := files.expand(&value); err != nil {
			return nil, err
		}
		extensions[name] = value
	}
	rootCAs, err := files.rootCAs(e.CA, e.CAFile)
	return &OAuth{
		TokenURL: e.TokenURL, ClientID: e.ClientID, ClientSecret: e.ClientSecret, Scope: e.Scope, Audience: e.Audience,
		Extensions: extensions, RootCAs: rootCAs,
	}, err
}
