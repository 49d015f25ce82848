package endpoint

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"strings"
)

// credentialsEntry holds the keys that gateways and sources share. A key that ends in _file names a file with the content
// of the key without that ending.
type credentialsEntry struct {
	Username     string         `yaml:"username"`
	Password     string         `yaml:"password"`
	Mechanism    string         `yaml:"mechanism"`
	OAuth        *OAuthEntry    `yaml:"oauth"`
	Registry     *RegistryEntry `yaml:"registry"`
	ClientID     string         `yaml:"client_id"`
	TLS          *bool          `yaml:"tls"`
	CA           string         `yaml:"ca"`
	CAFile       string         `yaml:"ca_file"`
	Cert         string         `yaml:"cert"`
	CertFile     string         `yaml:"cert_file"`
	Key          string         `yaml:"key"`
	KeyFile      string         `yaml:"key_file"`
	Creds        string         `yaml:"creds"`
	CredsFile    string         `yaml:"creds_file"`
	NKeySeed     string         `yaml:"nkey_seed"`
	NKeySeedFile string         `yaml:"nkey_seed_file"`
}

// credentials expands the variables and reads the files.
func (e credentialsEntry) credentials(files Files) (c Credentials, err error) {
	err = cmp.Or(files.expand(&e.Username, &e.Password, &e.Mechanism, &e.ClientID),
		files.content("cert", &e.Cert, e.CertFile), files.content("key", &e.Key, e.KeyFile),
		files.content("creds", &e.Creds, e.CredsFile), files.content("nkey_seed", &e.NKeySeed, e.NKeySeedFile))
	if err != nil {
		return c, err
	}
	if e.TLS != nil && !*e.TLS && e.CA+e.CAFile+e.Cert != "" {
		return c, errors.New("tls is false, but a certificate or its authority needs TLS")
	}
	c = Credentials{
		Username: e.Username, Password: e.Password, Mechanism: e.Mechanism, ClientID: e.ClientID, TLS: e.TLS != nil && *e.TLS,
		NATSCreds: e.Creds, NKeySeed: strings.TrimSpace(e.NKeySeed), IsCustom: files.isEntered,
	}
	if c.RootCAs, err = files.rootCAs(e.CA, e.CAFile); err != nil {
		return c, err
	}
	if e.OAuth != nil {
		if c.OAuth, err = e.OAuth.load(files); err != nil {
			return c, fmt.Errorf("oauth: %w", err)
		}
	}
	if e.Registry != nil {
		if c.Registry, err = e.Registry.load(files); err != nil {
			return c, fmt.Errorf("registry: %w", err)
		}
	}
	if e.Cert+e.Key != "" {
		c.Certificate, err = parseCertificate(e.Cert, e.Key)
	}
	return c, err
}

func parseCertificate(certificate, key string) (*tls.Certificate, error) {
	if certificate == "" || key == "" {
		return nil, errors.New("cert and key, or cert_file and key_file, must be given together")
	}
	pair, err := tls.X509KeyPair([]byte(certificate), []byte(key))
	if err != nil {
		return nil, fmt.Errorf("cert and key are not a certificate and its unencrypted key in PEM form: %w", err)
	}
	return &pair, nil
}

// rootCAs returns nil if neither ca nor ca_file is given.
func (f Files) rootCAs(text, path string) (*x509.CertPool, error) {
	if err := f.content("ca", &text, path); err != nil || text+path == "" {
		return nil, err
	}
	pool := x509.NewCertPool()
	switch {
	case pool.AppendCertsFromPEM([]byte(text)):
		return pool, nil
	case path == "":
		return nil, errors.New("ca has no certificate in PEM form")
	}
	return nil, fmt.Errorf("ca_file: %s has no certificate in PEM form", path)
}
