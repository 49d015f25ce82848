package config

import (
	"crypto/tls"
	"crypto/x509"
	"errors"

	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/textfile"
)

// rootCAs adds the certificates of a PEM file to the system's, so that public hosts stay reachable.
func rootCAs(target **x509.CertPool) parser {
	return func(path string) error {
		content, err := textfile.ReadSmall(path)
		if err != nil {
			return err
		}
		pool, err := x509.SystemCertPool()
		if err != nil {
			pool = x509.NewCertPool() // The system has no authorities of its own.
		}
		if !pool.AppendCertsFromPEM([]byte(content)) {
			return errors.New("must be a file with at least one certificate in PEM form")
		}
		*target = pool
		return nil
	}
}

// ExplainCertificateError returns a failure that names API_OAUTH_CA_FILE if err is a rejected TLS certificate, and else nil.
func ExplainCertificateError(server string, err error) error {
	rejected, ok := errors.AsType[*tls.CertificateVerificationError](err)
	if !ok {
		return nil
	}
	problem := "cannot be verified; if a company authority signed it, put that authority's certificate in API_OAUTH_CA_FILE"
	if _, ok := errors.AsType[x509.HostnameError](rejected); ok {
		problem = "is for another host name, which API_OAUTH_CA_FILE cannot correct"
	}
	if invalid, ok := errors.AsType[x509.CertificateInvalidError](rejected); ok && invalid.Reason == x509.Expired {
		problem = "has expired or is not valid yet; check it, and the certificates in API_OAUTH_CA_FILE"
	}
	return fault.New(fault.Unavailable, "the TLS certificate of %s %s", server, problem).Because(err)
}
