// Package secret derives keys from the session secret, encrypts values for the store, and masks secrets in text.
package secret

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"
)

// LoadOrCreate returns the session secret from the file at path. It creates the file on first use.
func LoadOrCreate(path string) (string, error) {
	content, err := os.ReadFile(path) //nolint:gosec // the path comes from the operator's settings
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return "", fmt.Errorf("cannot read the session secret: %w", err)
	}
	if secret := strings.TrimSpace(string(content)); secret != "" {
		return secret, nil
	}
	secret := rand.Text() + rand.Text()
	if err := os.WriteFile(path, []byte(secret+"\n"), 0o600); err != nil {
		return "", fmt.Errorf("cannot save the session secret: %w", err)
	}
	return secret, nil
}

// Key derives a separate 256-bit key for each use of the secret.
func Key(secret, purpose string) []byte {
	mac := hmac.New(sha256.New, []byte(secret))
	mac.Write([]byte(purpose))
	return mac.Sum(nil)
}

// Box encrypts values of one type for one purpose.
type Box[T any] struct{ aead cipher.AEAD }

// NewBox returns a box that can decrypt only what was encrypted with the same secret and purpose.
func NewBox[T any](secret, purpose string) (Box[T], error) {
	block, err := aes.NewCipher(Key(secret, purpose))
	if err != nil {
		return Box[T]{}, err
	}
	aead, err := cipher.NewGCMWithRandomNonce(block)
	return Box[T]{aead}, err
}

// Seal encrypts content. Open needs the same label to decrypt it.
func (b Box[T]) Seal(label string, content T) ([]byte, error) {
	plain, err := json.Marshal(content)
	// This AEAD makes its own nonce.
	return b.aead.Seal(nil, nil, plain, []byte(label)), err
}

// Open decrypts what Seal has encrypted.
func (b Box[T]) Open(label string, sealed []byte) (content T, err error) {
	plain, err := b.aead.Open(nil, nil, sealed, []byte(label))
	if err == nil {
		err = json.Unmarshal(plain, &content)
	}
	return content, err
}
