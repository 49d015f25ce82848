package access

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"cloudevent-player/internal/textfile"
)

// checkSpaces refuses the names that are valid YAML with an unusual space, but would silently match nothing.
func (f policyFile) checkSpaces() error {
	for _, name := range slices.AppendSeq(slices.Collect(maps.Keys(f.Groups)), maps.Keys(f.Users)) {
		if name != strings.TrimFunc(name, textfile.IsUnusualSpace) {
			return fmt.Errorf("the name %q would match nobody", name)
		}
	}
	for i, gateway := range f.Gateways {
		headerNames := strings.Join(slices.Collect(maps.Keys(gateway.Headers)), "")
		if strings.IndexFunc(gateway.URL, textfile.IsUnusualSpace) == 0 ||
			strings.IndexFunc(gateway.CAFile, textfile.IsUnusualSpace) == 0 ||
			strings.ContainsFunc(headerNames, textfile.IsUnusualSpace) {
			return fmt.Errorf("gateways: entry %d: its url, its ca_file or the name of a header is not valid", i+1)
		}
	}
	return nil
}
