package endpoint

import (
	"cmp"
	"errors"
	"net/url"

	"golang.org/x/net/http/httpguts"
)

// Registry is a schema registry with Confluent's API. The zero value stands for the one of the settings.
type Registry struct {
	// URL has no credentials.
	URL                       string
	Username, Password, Token string
	// CA is the certificates of its authority in PEM form, or empty for the system's.
	CA string
	// IsCustom says that it was entered on a page or through the API, so the rule for custom addresses applies.
	IsCustom bool
}

// Checked returns a registry with the credentials taken out of its URL. Its errors never repeat a value.
func (r Registry) Checked() (Registry, error) {
	parsed, err := url.Parse(r.URL)
	if err != nil || parsed.Scheme != "http" && parsed.Scheme != "https" || parsed.Hostname() == "" || parsed.RawQuery != "" {
		return r, errors.New("must be one URL such as https://registry.example.com:8081, with any special character " +
			"in its password percent-encoded")
	}
	password, _ := parsed.User.Password()
	r.Username, r.Password = cmp.Or(r.Username, parsed.User.Username()), cmp.Or(r.Password, password)
	parsed.User = nil
	r.URL = parsed.String()
	switch {
	case r.Token != "" && r.Username != "":
		return r, errors.New("must have a username or a token, but not both")
	case r.Password != "" && r.Username == "":
		return r, errors.New("must have a username with its password")
	case !httpguts.ValidHeaderFieldValue(r.Token):
		return r, errors.New("must have a token on one line")
	}
	return r, nil
}

// Secrets returns the values that must not appear in a log or on a page.
func (r Registry) Secrets() []string { return []string{r.Password, r.Token} }

// RegistryEntry is the key registry of a source or a gateway.
type RegistryEntry struct {
	URL      string `yaml:"url"`
	Username string `yaml:"username"`
	Password string `yaml:"password"`
	Token    string `yaml:"token"`
	CA       string `yaml:"ca"`
	CAFile   string `yaml:"ca_file"`
}

func (e RegistryEntry) load(files Files) (Registry, error) {
	files.isEntered = files.isEntered || files.hasEnteredRegistry
	if err := cmp.Or(files.expand(&e.URL, &e.Username, &e.Password, &e.Token), files.content("ca", &e.CA, e.CAFile)); err != nil {
		return Registry{}, err
	}
	if _, err := files.rootCAs(e.CA, ""); err != nil {
		return Registry{}, err
	}
	return Registry{URL: e.URL, Username: e.Username, Password: e.Password, Token: e.Token, CA: e.CA,
		IsCustom: files.isEntered}.Checked()
}
