package endpoint

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"path/filepath"

	"cloudevent-player/internal/textfile"
)

// credentialsEntry holds the keys that gateways and sources share.
type credentialsEntry struct {
	Username  string `yaml:"username"`
	Password  string `yaml:"password"`
	Mechanism string `yaml:"mechanism"`
	TLS       *bool  `yaml:"tls"`
	CAFile    string `yaml:"ca_file"`
	CertFile  string `yaml:"cert_file"`
	KeyFile   string `yaml:"key_file"`
	CredsFile string `yaml:"creds_file"`
}

// Files is what the entries of a policy file can refer to.
type Files struct {
	// Folder is where relative paths start.
	Folder string
	// Variable returns the value for a ${NAME}.
	Variable func(name string) string
}

// expand replaces each ${NAME} in the texts.
func (f Files) expand(texts ...*string) error {
	for _, text := range texts {
		var unset string
		if *text, unset = textfile.Expand(*text, f.Variable); unset != "" {
			return fmt.Errorf("${%s} is not set", unset)
		}
	}
	return nil
}

// credentials expands the variables and reads the files.
func (e credentialsEntry) credentials(files Files) (c Credentials, err error) {
	err = files.expand(&e.Username, &e.Password, &e.Mechanism, &e.CAFile, &e.CertFile, &e.KeyFile, &e.CredsFile)
	if err != nil {
		return c, err
	}
	if e.TLS != nil && !*e.TLS && e.CAFile+e.CertFile != "" {
		return c, errors.New("tls is false, but ca_file and cert_file need TLS")
	}
	c = Credentials{Username: e.Username, Password: e.Password, Mechanism: e.Mechanism, TLS: e.TLS != nil && *e.TLS}
	if e.CAFile != "" {
		if c.RootCAs, err = files.readRootCAs(e.CAFile); err != nil {
			return c, err
		}
	}
	if e.CredsFile != "" {
		if c.NATSCreds, err = files.read("creds_file", e.CredsFile); err != nil {
			return c, err
		}
	}
	if e.CertFile != "" || e.KeyFile != "" {
		c.Certificate, err = e.readCertificate(files)
	}
	return c, err
}

func (e credentialsEntry) readCertificate(files Files) (*tls.Certificate, error) {
	if e.CertFile == "" || e.KeyFile == "" {
		return nil, errors.New("cert_file and key_file must be given together")
	}
	certificate, err := files.read("cert_file", e.CertFile)
	if err != nil {
		return nil, err
	}
	key, err := files.read("key_file", e.KeyFile)
	if err != nil {
		return nil, err
	}
	pair, err := tls.X509KeyPair([]byte(certificate), []byte(key))
	if err != nil {
		return nil, fmt.Errorf("cert_file and key_file are not a certificate and its unencrypted key in PEM form: %w", err)
	}
	return &pair, nil
}

func (f Files) read(key, path string) (string, error) {
	if !filepath.IsAbs(path) {
		path = filepath.Join(f.Folder, path)
	}
	text, err := textfile.ReadSmall(path)
	if err != nil {
		return "", fmt.Errorf("%s: %w", key, err)
	}
	return text, nil
}

func (f Files) readRootCAs(path string) (*x509.CertPool, error) {
	text, err := f.read("ca_file", path)
	if err != nil {
		return nil, err
	}
	pool := x509.NewCertPool()
	if !pool.AppendCertsFromPEM([]byte(text)) {
		return nil, fmt.Errorf("ca_file: %s has no certificate in PEM form", path)
	}
	return pool, nil
}
