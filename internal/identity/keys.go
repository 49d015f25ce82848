package identity

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/go-jose/go-jose/v4"
	"golang.org/x/sync/singleflight"
)

// keyAge is how long a key that the provider has withdrawn may still be trusted.
const keyAge = 5 * time.Minute

var errNoKeys = errors.New("cannot fetch the provider's keys")

func signatureAlgorithms() []jose.SignatureAlgorithm {
	return []jose.SignatureAlgorithm{
		jose.RS256, jose.RS384, jose.RS512, jose.PS256, jose.PS384, jose.PS512, jose.ES256, jose.ES384, jose.ES512, jose.EdDSA,
	}
}

// keySet stands in for go-oidc's, which trusts a withdrawn key until some token names an unknown one.
type keySet struct {
	url    string
	client *http.Client

	mu       sync.Mutex
	keys     []jose.JSONWebKey
	triedAt  time.Time
	fetching singleflight.Group
}

// VerifySignature returns a JWT's payload. While the provider is down, the keys that are known go on working.
func (k *keySet) VerifySignature(ctx context.Context, raw string) ([]byte, error) {
	signed, err := jose.ParseSignedCompact(raw, signatureAlgorithms())
	if err != nil {
		return nil, err
	}
	keys, fresh := k.current()
	if payload, err := verifyUnder(keys, signed); err == nil && fresh {
		return payload, nil
	}

	_, fetchErr, _ := k.fetching.Do("", func() (any, error) { return nil, k.fetch(context.WithoutCancel(ctx)) })
	keys, _ = k.current()
	payload, err := verifyUnder(keys, signed)
	named := func(key jose.JSONWebKey) bool { return key.KeyID == signed.Signatures[0].Header.KeyID }
	if err != nil && fetchErr != nil && !slices.ContainsFunc(keys, named) {
		return nil, fmt.Errorf("%w: %w", errNoKeys, fetchErr)
	}
	return payload, err
}

func (k *keySet) current() (keys []jose.JSONWebKey, fresh bool) {
	k.mu.Lock()
	defer k.mu.Unlock()
	return k.keys, time.Since(k.triedAt) < keyAge
}

func verifyUnder(keys []jose.JSONWebKey, signed *jose.JSONWebSignature) ([]byte, error) {
	for _, key := range keys {
		if id := signed.Signatures[0].Header.KeyID; id != "" && id != key.KeyID {
			continue
		}
		if payload, err := signed.Verify(key); err == nil {
			return payload, nil
		}
	}
	return nil, errors.New("none of the provider's keys made this signature")
}

func (k *keySet) fetch(ctx context.Context) error {
	var document struct {
		Keys []json.RawMessage `json:"keys"`
	}
	err := getJSON(ctx, k.client, k.url, &document)
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.triedAt = time.Now(); err != nil {
		return err
	}
	k.keys = nil
	for _, text := range document.Keys {
		// A key of a kind that we do not know must not spoil the rest.
		if key := (jose.JSONWebKey{}); key.UnmarshalJSON(text) == nil && key.Use != "enc" && key.IsPublic() {
			k.keys = append(k.keys, key)
		}
	}
	return nil
}

func getJSON[T any](ctx context.Context, client *http.Client, url string, target *T) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return err
	}
	response, err := client.Do(request)
	if err != nil {
		return err
	}
	defer func() { _ = response.Body.Close() }()
	if response.StatusCode != http.StatusOK {
		return answerError(response.StatusCode)
	}
	return json.NewDecoder(io.LimitReader(response.Body, 4<<20)).Decode(target)
}

// answerError is a status from the provider other than the one hoped for.
type answerError int

func (a answerError) Error() string { return fmt.Sprint("the provider answered ", int(a)) }
