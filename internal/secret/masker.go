package secret

import (
	"net/url"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
)

// minMaskedLength is the minimum length of a secret that is masked everywhere. A shorter one would match ordinary text.
const minMaskedLength = 8

// Masker hides the configured secrets wherever they appear in a text. The zero value hides nothing.
// Secrets may be added while it is in use.
type Masker struct {
	list   atomic.Pointer[[]replacement]
	adding sync.Mutex
}

type replacement struct{ secret, masked string }

// Add registers secrets. It ignores those that are shorter than minMaskedLength.
func (m *Masker) Add(values ...string) {
	for _, value := range values {
		if len(value) >= minMaskedLength {
			m.add(replacement{value, "***"})
			m.add(replacement{url.QueryEscape(value), "***"})
		}
	}
}

// AddHeader registers a header's value as a secret. A short value is masked only where it follows the header's name.
func (m *Masker) AddHeader(name, value string) {
	_, credentials, _ := strings.Cut(value, " ") // The credentials follow a scheme such as Bearer.
	m.Add(value, credentials)
	if value != "" && len(value) < minMaskedLength {
		m.add(replacement{name + ": " + value, name + ": ***"})
	}
}

func (m *Masker) add(added replacement) {
	m.adding.Lock()
	defer m.adding.Unlock()
	if slices.Contains(m.replacements(), added) {
		return
	}
	list := append(slices.Clone(m.replacements()), added)
	// Replace longer secrets first. Otherwise a secret inside a longer one would leave the rest of the longer one visible.
	slices.SortStableFunc(list, func(a, b replacement) int { return len(b.secret) - len(a.secret) })
	m.list.Store(&list)
}

func (m *Masker) replacements() []replacement {
	if list := m.list.Load(); list != nil {
		return *list
	}
	return nil
}

// Mask returns text with every secret replaced by ***.
func (m *Masker) Mask(text string) string {
	for _, r := range m.replacements() {
		text = strings.ReplaceAll(text, r.secret, r.masked)
	}
	return text
}

// FindsSecretIn reports whether Mask would change text.
func (m *Masker) FindsSecretIn(text string) bool {
	return slices.ContainsFunc(m.replacements(), func(r replacement) bool { return strings.Contains(text, r.secret) })
}
