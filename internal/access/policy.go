package access

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/google/uuid"
	"go.yaml.in/yaml/v3"

	"cloudevent-player/internal/endpoint"
	"cloudevent-player/internal/textfile"
)

// Policy is the policy file. The zero value leaves every limit at its default.
type Policy struct {
	Gateways []endpoint.Gateway
	Sources  []endpoint.Source

	roles, groups, users map[string]limitOverrides
	issuers              []issuerEntry
}

type policyFile struct {
	Roles    map[string]limitOverrides `yaml:"roles"`
	Groups   map[string]limitOverrides `yaml:"groups"`
	Users    map[string]limitOverrides `yaml:"users"`
	Issuers  []issuerEntry             `yaml:"issuers"`
	Gateways []endpoint.GatewayEntry   `yaml:"gateways"`
	Sources  []endpoint.SourceEntry    `yaml:"sources"`
}

// LoadPolicy reads the policy file. An empty path gives the default policy. variable looks up a ${NAME} in a gateway.
func LoadPolicy(path string, variable func(name string) string) (Policy, error) {
	if path == "" {
		return Policy{}, nil
	}
	text, err := textfile.ReadSmall(path)
	if err != nil {
		return Policy{}, err
	}
	return PolicyOf(text, path, variable)
}

// PolicyOf is like LoadPolicy, for the text that has been read from the file at path.
func PolicyOf(text, path string, variable func(name string) string) (Policy, error) {
	file, err := parsePolicy(text)
	if err != nil {
		return Policy{}, fmt.Errorf("%s: %w", path, err)
	}
	policy := Policy{roles: file.Roles, groups: file.Groups, users: file.Users, issuers: file.Issuers}
	files := endpoint.Files{Folder: filepath.Dir(path), Variable: variable}
	if policy.Gateways, err = endpoint.LoadGateways(file.Gateways, files); err == nil {
		policy.Sources, err = endpoint.LoadSources(file.Sources, files)
	}
	if err != nil {
		return Policy{}, fmt.Errorf("%s: %w", path, err)
	}
	return policy, nil
}

// These match YAML errors that must be rewritten, because they name Go types or quote a value that may be a secret.
var (
	unknownKey = regexp.MustCompile(`field (.*) not found in type \S+`)
	wrongType  = regexp.MustCompile(`cannot unmarshal .*`)
)

// errEmptyPolicy keeps a file that is being written, or whose content is missing, from lifting every limit.
var errEmptyPolicy = errors.New("the file is empty, or has only comments; write {} for a policy without limits")

func parsePolicy(text string) (policyFile, error) {
	if strings.TrimSpace(text) == "" {
		return policyFile{}, errEmptyPolicy
	}
	if err := textfile.CheckUTF8(text); err != nil {
		return policyFile{}, err
	}
	file, err := decodePolicy(text)
	if err := cmp.Or(err, file.checkSpaces()); err != nil {
		return file, textfile.WithUnusualSpaces(err, text)
	}
	return file, nil
}

func decodePolicy(text string) (file policyFile, err error) {
	text = strings.TrimRight(text, "\x1a")
	decoder := yaml.NewDecoder(strings.NewReader(text))
	decoder.KnownFields(true)
	if err := decoder.Decode(&file); err != nil && !errors.Is(err, io.EOF) {
		message := err.Error()
		if typeErr, ok := errors.AsType[*yaml.TypeError](err); ok {
			message = typeErr.Errors[0]
		}
		message = unknownKey.ReplaceAllString(strings.TrimPrefix(message, "yaml: "), "unknown key $1")
		return file, errors.New(wrongType.ReplaceAllString(message, "this value is of the wrong kind for its key"))
	}
	var extraDocument any
	if err := decoder.Decode(&extraDocument); extraDocument != nil || err != nil && !errors.Is(err, io.EOF) {
		return file, errors.New("there is more after a line of ---, which would be ignored")
	}
	var document yaml.Node
	if err := yaml.Unmarshal([]byte(text), &document); err != nil {
		return file, err
	}
	if len(document.Content) == 0 || document.Content[0].ShortTag() == "!!null" {
		return file, errEmptyPolicy
	}
	return file, cmp.Or(refuseTags(&document, strings.Split(text, "\n")), refuseEmptyLimits(&document, 0), file.check())
}

// refuseTags refuses a value that starts with an exclamation mark. YAML takes that for a tag and drops it, which would
// invert or lift a filter such as "!data.tenant:internal". A lone mark shows only in the text.
func refuseTags(node *yaml.Node, lines []string) error {
	isTagged := node.Style&yaml.TaggedStyle != 0 && !strings.HasPrefix(node.Tag, "!!")
	if node.Kind == yaml.ScalarNode && node.Style&yaml.TaggedStyle == 0 && node.Line <= len(lines) {
		line := []rune(lines[node.Line-1])
		isTagged = node.Column <= len(line) && line[node.Column-1] == '!'
	}
	if isTagged {
		return fmt.Errorf("line %d: YAML drops the ! before a value; negate a term with a minus, or put the value in quotes", node.Line)
	}
	for _, child := range node.Content {
		if err := refuseTags(child, lines); err != nil {
			return err
		}
	}
	return nil
}

// refuseEmptyLimits refuses a key without a value, such as allowed_gateways after its last entry was deleted, or roles in a
// file that was cut short. It would count as not set, and so allow more than was intended.
func refuseEmptyLimits(node *yaml.Node, depth int) error {
	const limitDepth = 3 // The levels above are the document, a section and a name.
	for i, child := range node.Content {
		if depth <= limitDepth && node.Kind == yaml.MappingNode && i%2 == 1 && child.ShortTag() == "!!null" {
			key := node.Content[i-1]
			if depth > 1 || key.Value == "roles" || key.Value == "groups" || key.Value == "users" {
				return fmt.Errorf("line %d: %s has no value; an empty list is written [], and no limits {}", key.Line, key.Value)
			}
		}
		if err := refuseEmptyLimits(child, depth+1); err != nil {
			return err
		}
	}
	return nil
}

func (f policyFile) check() error {
	for name := range f.Roles {
		if RoleNamed(name) == Nobody {
			return fmt.Errorf("roles: unknown key %s; the roles are user, operator and admin", name)
		}
	}
	for section, entries := range map[string]map[string]limitOverrides{"roles": f.Roles, "groups": f.Groups, "users": f.Users} {
		for name, overrides := range entries {
			if err := cmp.Or(overrides.check(), overrides.Visibility.parse()); err != nil {
				return fmt.Errorf("%s: %s: %w", section, name, err)
			}
			entries[name] = overrides
		}
	}
	for i := range f.Issuers {
		if err := f.Issuers[i].parse(); err != nil {
			return fmt.Errorf("issuers: entry %d: %w", i+1, err)
		}
	}
	return nil
}

// limitsOf takes each limit from the first place that sets it: the user's entry, their groups, their role, or the defaults.
// Among groups, the most generous value wins.
func (p Policy) limitsOf(caller Caller) Limits {
	if caller.Job != nil {
		return p.limitsOfJob(*caller.Job)
	}
	limits := defaultLimits(caller.Role)
	if !caller.SignedIn() {
		limits.Visibility = p.everyRestriction()
		return limitOverrides{RetentionSeconds: p.shortestRetention()}.applyTo(limits)
	}
	var fromGroups limitOverrides
	for _, group := range caller.Groups {
		fromGroups = fromGroups.mostGenerous(p.groups[group])
	}
	byName := p.users[caller.PreferredName]
	if uuid.Validate(caller.PreferredName) == nil {
		// A UUID key is a user's sub. Another user must not get its limits by choosing it as their username.
		byName = limitOverrides{}
	}
	for _, overrides := range []limitOverrides{p.roles[caller.Role.String()], fromGroups, byName, p.users[caller.ID]} {
		limits = overrides.applyTo(limits)
	}
	limits.Visibility = p.visibilityOf(caller, byName, p.users[caller.ID])
	if caller.GroupsLeftOut {
		limits.Visibility = p.everyRestriction()
		limits = limitOverrides{RetentionSeconds: p.shortestRetention()}.applyTo(limits)
	}
	return limits
}

func (p Policy) shortestRetention() (shortest *limitValue) {
	for _, overrides := range p.everyEntry() {
		shortest = combine(shortest, overrides.RetentionSeconds, func(a, b limitValue) limitValue { return min(a, b) })
	}
	return shortest
}

// everyEntry returns the limits of all roles, groups, users and issuers, always in the same order.
func (p Policy) everyEntry() (all []limitOverrides) {
	for _, entries := range []map[string]limitOverrides{p.roles, p.groups, p.users} {
		for _, name := range slices.Sorted(maps.Keys(entries)) {
			all = append(all, entries[name])
		}
	}
	for _, entry := range p.issuers {
		all = append(all, entry.Limits)
	}
	return all
}
