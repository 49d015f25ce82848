package signin

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"github.com/gofrs/flock"
	"golang.org/x/oauth2"
)

// lockTimeout leaves another command time for its request to the provider.
const lockTimeout = 2 * requestTimeout

// storedLogin is the content of a login file.
type storedLogin struct {
	Server string        `json:"server"`
	Client oauthClient   `json:"client"`
	Token  *oauth2.Token `json:"token"`
}

// loginFile is where the login for one server is kept. Its path is empty if the user has no configuration folder.
type loginFile struct{ server, path string }

func loginFileFor(server *url.URL) loginFile {
	file := loginFile{server: serverName(server)}
	if folder, err := os.UserConfigDir(); err == nil {
		hash := sha256.Sum256([]byte(file.server))
		file.path = filepath.Join(folder, "cloudevent-player", fmt.Sprintf("login-%x.json", hash[:16]))
	}
	return file
}

// serverName is the same for all spellings of one scheme, host, port and path.
func serverName(server *url.URL) string {
	defaultPort := map[string]string{"http": ":80", "https": ":443"}[server.Scheme]
	host := strings.TrimSuffix(strings.ToLower(server.Host), defaultPort)
	return server.Scheme + "://" + host + strings.TrimRight(server.EscapedPath(), "/")
}

func (f loginFile) read() (login storedLogin, found bool, err error) {
	content, err := os.ReadFile(f.path)
	switch {
	case f.path == "" || errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR):
		return storedLogin{}, false, nil
	case err != nil:
		return storedLogin{}, false, fmt.Errorf("cannot read the stored login: %w", err)
	case json.Unmarshal(content, &login) != nil || login.Token == nil || login.Server != f.server:
		return storedLogin{}, false, fmt.Errorf("the stored login in %s is damaged; run `cloudevent-player login` again", f.path)
	}
	return login, true, nil
}

func (f loginFile) makeFolder() error {
	if f.path == "" {
		return errors.New("there is no folder to keep the login in; set HOME or XDG_CONFIG_HOME")
	}
	folder := filepath.Dir(f.path)
	if err := cmp.Or(os.MkdirAll(folder, 0o700), os.Chmod(folder, 0o700)); err != nil { //nolint:gosec // a folder needs 0700
		return fmt.Errorf("cannot make a private folder for the login: %w", err)
	}
	return nil
}

// lock makes other commands wait. It uses a file of its own, since write replaces the login file.
func (f loginFile) lock(ctx context.Context) (unlock func(), err error) {
	ctx, cancel := context.WithTimeout(ctx, lockTimeout)
	defer cancel()
	lock := flock.New(strings.TrimSuffix(f.path, ".json")+".lock", flock.SetPermissions(0o600))
	if _, err := lock.TryLockContext(ctx, 20*time.Millisecond); err != nil {
		return nil, fmt.Errorf("cannot lock the stored login, which another command may be using: %w", err)
	}
	return func() { _ = lock.Unlock() }, nil
}

// write replaces the file in one step, so that no command reads half of it.
func (f loginFile) write(login storedLogin) error {
	login.Server = f.server
	temporary, err := os.CreateTemp(filepath.Dir(f.path), "new-login-*") // Only its owner can read it.
	if err == nil {
		defer func() { _ = os.Remove(temporary.Name()) }()
		err = cmp.Or(json.NewEncoder(temporary).Encode(login), temporary.Sync(), temporary.Close())
	}
	if err == nil {
		err = os.Rename(temporary.Name(), f.path)
	}
	if err != nil {
		return fmt.Errorf("cannot store the login: %w", err)
	}
	return nil
}

func (f loginFile) remove() error {
	if err := os.Remove(f.path); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("cannot remove the stored login: %w", err)
	}
	return nil
}
