package identity

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"
)

// KeptSecret returns the session secret in the file at path, and makes it on first use.
func KeptSecret(path string) (string, error) {
	content, err := os.ReadFile(path) //nolint:gosec // beside the store that the operator names
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return "", fmt.Errorf("cannot read the session secret: %w", err)
	}
	if secret := strings.TrimSpace(string(content)); secret != "" {
		return secret, nil
	}
	secret := rand.Text() + rand.Text()
	if err := os.WriteFile(path, []byte(secret+"\n"), 0o600); err != nil {
		return "", fmt.Errorf("cannot keep the session secret: %w", err)
	}
	return secret, nil
}

// keyFor derives a separate 256-bit key for each use of the secret.
func keyFor(secret, purpose string) []byte {
	mac := hmac.New(sha256.New, []byte(secret))
	mac.Write([]byte(purpose))
	return mac.Sum(nil)
}

func hashOf(text string) string {
	sum := sha256.Sum256([]byte(text))
	return hex.EncodeToString(sum[:])
}

// sealer encrypts logins for the store. Its key depends on the issuer, so a login holds only under the one that made it.
type sealer struct{ aead cipher.AEAD }

func newSealer(secret, issuer string) (sealer, error) {
	block, err := aes.NewCipher(keyFor(secret, "logins of "+issuer))
	if err != nil {
		return sealer{}, err
	}
	aead, err := cipher.NewGCMWithRandomNonce(block)
	return sealer{aead}, err
}

func (s sealer) seal(loginID string, content login) ([]byte, error) {
	plain, err := json.Marshal(content) //nolint:gosec // encrypted on the next line
	return s.aead.Seal(nil, nil, plain, []byte(loginID)), err
}

func (s sealer) open(loginID string, sealed []byte) (content login, err error) {
	plain, err := s.aead.Open(nil, nil, sealed, []byte(loginID))
	if err != nil {
		return login{}, err
	}
	err = json.Unmarshal(plain, &content)
	return content, err
}
