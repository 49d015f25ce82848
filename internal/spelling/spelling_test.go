package spelling

import "testing"

func TestNearest(t *testing.T) {
	known := []string{"filter", "from", "to", "limit", "status", "state", "größe"}
	for typed, want := range map[string]string{
		"filtr": "filter", "FILTER": "filter", "form": "from", "stauts": "status", "stat": "state", "grösse": "größe",
		"limits": "limit", "tz": "to", "colour": "", "xy": "", "": "",
	} {
		if got, found := Nearest(typed, known); got != want || found != (want != "") {
			t.Errorf("%q gives %q, want %q", typed, got, want)
		}
	}
}
