package access

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/cespare/xxhash/v2"

	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/query"
)

// maxMaskedFields bounds the work that a mask adds to each event.
const maxMaskedFields = 200

// Visibility says which events a person sees, and which fields of those are masked. The zero value restricts nothing.
type Visibility struct {
	// Visible is nil if every event is visible.
	Visible query.Expr
	Masked  query.Mask
	// VisibleFrom and MaskedFrom say in words where each limit comes from.
	VisibleFrom, MaskedFrom string
	// Failure is set if the Authorization Manager gave a limit that cannot be read, or if a job is no longer in the policy.
	// The caller then sees nothing.
	Failure error
}

// IsRestricted reports whether any event or field is hidden.
func (v Visibility) IsRestricted() bool {
	return v.Visible != nil || len(v.Masked) > 0 || v.Failure != nil
}

// VisibleText returns the filter of the visible events, or an empty string if all are.
func (v Visibility) VisibleText() string {
	if v.Visible == nil {
		return ""
	}
	return v.Visible.String()
}

// MaskedNames returns the masked fields as a filter names them.
func (v Visibility) MaskedNames() (names []string) {
	for _, field := range v.Masked {
		names = append(names, field.String())
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// Hash returns a short text that differs between different limits, and is empty without any.
func (v Visibility) Hash() string {
	if !v.IsRestricted() {
		return ""
	}
	return strconv.FormatUint(xxhash.Sum64String(fmt.Sprintf("%q %q %v", v.VisibleText(), v.MaskedNames(), v.Failure != nil)), 36)
}

// visibilityOverrides is the two limits as a policy entry or the Authorization Manager gives them. A nil field changes nothing.
type visibilityOverrides struct {
	VisibleText *string   `json:"visible" yaml:"visible"`
	MaskedNames *[]string `json:"masked"  yaml:"masked"`

	// These are set by parse.
	visible query.Expr
	masked  query.Mask
	failure error
}

func (o *visibilityOverrides) isSet() bool { return o.VisibleText != nil || o.MaskedNames != nil }

// parse must be called before the overrides are applied.
func (o *visibilityOverrides) parse() error {
	if o.VisibleText != nil {
		visible, err := query.ParseVisible(*o.VisibleText)
		if err != nil {
			return fmt.Errorf("visible: %w", err)
		}
		o.visible = visible
	}
	if o.MaskedNames == nil {
		return nil
	}
	if len(*o.MaskedNames) > maxMaskedFields {
		return fmt.Errorf("masked has more than the limit of %d fields", maxMaskedFields)
	}
	for _, name := range *o.MaskedNames {
		field, err := query.ParseMaskedField(name)
		if err != nil {
			return fmt.Errorf("masked: %w", err)
		}
		o.masked = append(o.masked, field)
	}
	return nil
}

// applyTo returns a visibility with the overridden limits replaced. from says where the overrides come from.
func (o *visibilityOverrides) applyTo(v Visibility, from string) Visibility {
	if o.VisibleText != nil {
		v.Visible, v.VisibleFrom = o.visible, from
	}
	if o.MaskedNames != nil {
		v.Masked, v.MaskedFrom = o.masked, from
	}
	if o.failure != nil {
		v.Failure = fault.New(fault.Unavailable, "the Authorization Manager gave you a visible or masked limit that is not valid").
			Because(o.failure)
	}
	return v
}

// visibilityOf combines the entries of a caller's role and groups, and those of the caller, of which the last wins.
func (p Policy) visibilityOf(caller Caller, userEntries ...limitOverrides) Visibility {
	roleEntry := p.roles[caller.Role.String()]
	fromRole := roleEntry.Visibility.applyTo(Visibility{}, "the role "+caller.Role.String())
	visibility := p.visibilityOfGroups(caller.Groups, fromRole)
	for _, entry := range userEntries {
		visibility = entry.Visibility.applyTo(visibility, "the user's own entry")
	}
	return visibility
}

// visibilityOfGroups shows an event if any group sees it, and masks a field if any group masks it.
// So two groups never reveal what neither would alone. A group that sets neither limit has no say.
func (p Policy) visibilityOfGroups(groups []string, fromRole Visibility) Visibility {
	var names []string
	var alternatives query.Or
	var combined Visibility
	for _, name := range slices.Compact(slices.Sorted(slices.Values(groups))) {
		if entry := p.groups[name]; entry.Visibility.isSet() {
			ofGroup := entry.Visibility.applyTo(fromRole, "the group "+name)
			names, alternatives = append(names, name), append(alternatives, ofGroup.Visible)
			ofGroup.Masked = slices.Concat(combined.Masked, ofGroup.Masked)
			combined = ofGroup
		}
	}
	switch {
	case len(names) == 0:
		return fromRole
	case len(names) == 1:
		return combined
	case slices.ContainsFunc(alternatives, func(visible query.Expr) bool { return visible == nil }):
		combined.Visible = nil
	default:
		combined.Visible = alternatives
	}
	combined.VisibleFrom = "the groups " + strings.Join(names, ", ")
	combined.MaskedFrom = combined.VisibleFrom
	return combined
}

// everyRestriction is for a reader of whom it is not known which entries apply.
func (p Policy) everyRestriction() Visibility {
	const from = "every entry of the policy, because the reader's groups are not known"
	var all Visibility
	var conditions query.And
	for _, entry := range p.everyEntry() {
		if visible := entry.Visibility.visible; visible != nil {
			conditions = append(conditions, visible)
		}
		all.Masked = append(all.Masked, entry.Visibility.masked...)
	}
	if len(conditions) > 0 {
		all.Visible, all.VisibleFrom = conditions, from
	}
	if len(all.Masked) > 0 {
		all.MaskedFrom = from
	}
	return all
}
