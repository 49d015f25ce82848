package query

import "testing"

func TestIDsAreToldFromNames(t *testing.T) {
	t.Parallel()
	for key, isID := range map[string]bool{
		"17": true, "SKU-1234": true, "cus_0QxvGVmVTKD761": true, "user:90210": true, "a@example.com": true,
		"7c9e6679-7425-40de-944b-e07fc1f90ae7": true,
		"sha256":                               false, "option_139": false, "line2": false, "x_customerAddress": false,
		"created_at": false, "billing-postalCode": false, "order_identifier": false, "price_€€€€": false,
	} {
		if LooksLikeID(key) != isID {
			t.Errorf("%q: is an id = %t", key, !isID)
		}
	}
}
