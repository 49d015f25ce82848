package config

import (
	"crypto/x509"
	"errors"

	"cloudevent-player/internal/endpoint"
	"cloudevent-player/internal/textfile"
)

var errNoRegistry = errors.New("needs API_SCHEMA_REGISTRY")

func registryURL(target *endpoint.Registry) parser {
	return func(address string) (err error) {
		*target, err = endpoint.Registry{URL: address}.Checked()
		return err
	}
}

func registryToken(target *endpoint.Registry) parser {
	return func(token string) (err error) {
		if target.URL == "" {
			return errNoRegistry
		}
		target.Token = token
		*target, err = target.Checked()
		return err
	}
}

func registryAuthority(target *endpoint.Registry) parser {
	return func(path string) (err error) {
		if target.URL == "" {
			return errNoRegistry
		}
		if target.CA, err = textfile.ReadSmall(path); err == nil && !x509.NewCertPool().AppendCertsFromPEM([]byte(target.CA)) {
			err = errors.New("must be a file with at least one certificate in PEM form")
		}
		return err
	}
}
