package e2e

import (
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"net"
	"net/http/httptest"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	pt "cloudevent-player/internal/testing/playertest"
)

// certificateFiles borrows the standard library's certificate for 127.0.0.1.
func certificateFiles(t *testing.T) (certificate, key string) {
	t.Helper()
	server := httptest.NewTLSServer(nil)
	defer server.Close()
	private, err := x509.MarshalPKCS8PrivateKey(server.TLS.Certificates[0].PrivateKey)
	pt.Must(t, err)
	return pt.WriteFile(t, string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw}))),
		pt.WriteFile(t, string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: private})))
}

// startNginx runs deploy/nginx.conf on loopback, with proxy_pass replaced. It returns the file of its certificate.
func startNginx(t *testing.T, address string, c cluster, pass string) string {
	t.Helper()
	site, err := os.ReadFile("../../../deploy/nginx.conf")
	pt.Must(t, err)
	certificate, key := certificateFiles(t)
	folder := t.TempDir()
	configuration := fmt.Sprintf(`daemon off; master_process off; pid %[1]s/pid; error_log stderr; events {}
		http { access_log off; client_body_temp_path %[1]s; proxy_temp_path %[1]s; fastcgi_temp_path %[1]s;
		uwsgi_temp_path %[1]s; scgi_temp_path %[1]s;
		%[2]s }`, folder, strings.NewReplacer(
		"player-1:8080", c.replicas[0].address(), "player-2:8080", c.replicas[1].address(), "listen 443", "listen "+address,
		"/etc/nginx/tls/certificate.pem", certificate, "/etc/nginx/tls/key.pem", key, "proxy_pass http://player;", pass,
	).Replace(string(site)))
	start(t, exec.CommandContext(t.Context(), pt.RequireProgram(t, "nginx", "/usr/sbin/nginx"), "-e", "stderr", "-c",
		pt.WriteFile(t, configuration)))
	pt.Eventually(t, "nginx listens", func() bool {
		connection, err := net.Dial("tcp", address)
		return err == nil && connection.Close() == nil
	})
	return certificate
}

func TestMainWorkflowThroughNginxAcrossReplicas(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct{ path, pass string }{
		"the path kept":               {"/player", "proxy_pass http://player;"},
		"the path stripped and named": {"", "proxy_pass http://player/; proxy_set_header X-Forwarded-Prefix /player;"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			address := "127.0.0.1:" + pt.ReservePort(t)
			replicas := startCluster(t, time.Hour,
				"API_PUBLIC_URL=https://"+address+c.path, "API_TRUSTED_PROXIES=127.0.0.1", "API_AUTH_REQUIRED=true")
			certificate := startNginx(t, address, replicas, c.pass)
			testMainWorkflow(t, "https://"+address+"/player", "CURL_CA_BUNDLE="+certificate)
			for _, replica := range replicas.replicas {
				if !strings.Contains(replica.output.String(), "path=/auth/") {
					t.Error("one replica had no part in the logins")
				}
			}
		})
	}
}
