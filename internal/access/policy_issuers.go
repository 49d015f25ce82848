package access

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"cloudevent-player/internal/endpoint"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/textfile"
)

const maxIssuerBytes = 500

// issuerEntry trusts the tokens that a platform, such as a CI service, gives to its jobs.
type issuerEntry struct {
	Issuer   string         `yaml:"issuer"`
	Audience string         `yaml:"audience"`
	Subjects []string       `yaml:"subjects"`
	Role     string         `yaml:"role"`
	Limits   limitOverrides `yaml:",inline"`

	// subjectPattern is set by parse.
	subjectPattern *regexp.Regexp
}

func (e *issuerEntry) parse() (err error) {
	const needs = " is missing; an entry needs issuer, audience, subjects and role"
	switch {
	case e.Issuer == "":
		return errors.New("issuer" + needs)
	case e.Audience == "":
		return errors.New("audience" + needs)
	case len(e.Subjects) == 0:
		return errors.New("subjects" + needs)
	case e.Role == "":
		return errors.New("role" + needs)
	case RoleNamed(e.Role) == Nobody:
		return errors.New("role must be user, operator or admin")
	case isPadded(e.Audience):
		return errors.New("audience starts or ends with a space")
	}
	if e.subjectPattern, err = compileSubjects(e.Subjects); err != nil {
		return err
	}
	return cmp.Or(checkIssuerURL(e.Issuer), e.Limits.check(), e.Limits.Visibility.parse())
}

func isPadded(text string) bool {
	return text != strings.TrimFunc(text, func(char rune) bool {
		return char == ' ' || char == '\n' || textfile.IsUnusualSpace(char)
	})
}

func checkIssuerURL(issuer string) error {
	parsed, err := endpoint.ParseHTTPURL(issuer)
	switch {
	case err != nil:
		return fmt.Errorf("issuer %w", err)
	case parsed.User != nil || strings.ContainsAny(issuer, "?#*") || isPadded(issuer):
		return errors.New("issuer must be exactly the tokens' iss: a URL with no user, query, fragment, * or space")
	case len(issuer) > maxIssuerBytes:
		return fmt.Errorf("issuer is longer than the limit of %d bytes", maxIssuerBytes)
	}
	return nil
}

// compileSubjects returns an expression that matches a whole subject. A * stands for any text, and nothing else is special.
func compileSubjects(subjects []string) (*regexp.Regexp, error) {
	alternatives := make([]string, len(subjects))
	for i, subject := range subjects {
		switch {
		case subject == "" || isPadded(subject):
			return nil, fmt.Errorf("entry %d of subjects is empty, or starts or ends with a space", i+1)
		case strings.Trim(subject, "*") == "":
			return nil, errors.New("subjects: * alone would admit everyone who can get a token from the issuer; " +
				"name your own, as in repo:acme/shop:*")
		}
		alternatives[i] = strings.ReplaceAll(regexp.QuoteMeta(subject), `\*`, ".*")
	}
	return regexp.Compile("^(?:" + strings.Join(alternatives, "|") + ")$")
}

// HasIssuers reports whether the policy trusts the tokens of any platform.
func (p Policy) HasIssuers() bool { return len(p.issuers) > 0 }

// ListsIssuer reports whether an entry names exactly this issuer.
func (p Policy) ListsIssuer(issuer string) bool {
	return slices.ContainsFunc(p.issuers, func(entry issuerEntry) bool { return entry.Issuer == issuer })
}

// entryFor returns the first entry that admits the job. Its error completes the sentence "the token …".
func (p Policy) entryFor(job Job) (issuerEntry, error) {
	hasAudience := false
	for _, entry := range p.issuers {
		if entry.Issuer == job.Issuer && slices.Contains(job.Audiences, entry.Audience) {
			if entry.subjectPattern.MatchString(job.Subject) {
				return entry, nil
			}
			hasAudience = true
		}
	}
	if hasAudience {
		return issuerEntry{}, fmt.Errorf("has the subject %.300q, which the policy's issuers do not list", job.Subject)
	}
	return issuerEntry{}, fmt.Errorf("is for another audience: the policy's issuers do not list its aud %.300q",
		strings.Join(job.Audiences, ", "))
}

// RoleOf returns the role that the policy gives a job. Its error completes the sentence "the token …".
func (p Policy) RoleOf(job Job) (Role, error) {
	entry, err := p.entryFor(job)
	return RoleNamed(entry.Role), err
}

// limitsOfJob takes each limit from the job's entry, or else from that entry's role. Users' and groups' entries never apply.
func (p Policy) limitsOfJob(job Job) Limits {
	entry, err := p.entryFor(job)
	if err != nil { // A reload has removed the entry during the request.
		failure := fault.New(fault.Unauthenticated, "the token %s", err)
		return Limits{Gateways: []string{}, Visibility: Visibility{Failure: failure}}
	}
	role := p.roles[entry.Role]
	limits := entry.Limits.applyTo(role.applyTo(defaultLimits(RoleNamed(entry.Role))))
	fromRole := role.Visibility.applyTo(Visibility{}, "the role "+entry.Role)
	limits.Visibility = entry.Limits.Visibility.applyTo(fromRole, "the entry for the issuer "+entry.Issuer)
	return limits
}
