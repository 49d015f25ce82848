package e2e

import (
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	pt "cloudevent-player/internal/testing/playertest"
)

// stallingProxy forwards TCP connections. It can stop forwarding without closing them.
type stallingProxy struct {
	url     string
	stalled atomic.Bool
}

func startStallingProxy(t *testing.T, playerURL string) *stallingProxy {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	pt.Must(t, err)
	proxy := &stallingProxy{url: "http://" + listener.Addr().String()}
	var running sync.WaitGroup
	t.Cleanup(func() {
		_ = listener.Close()
		running.Wait()
	})
	running.Go(func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			server, err := net.Dial("tcp", strings.TrimPrefix(playerURL, "http://"))
			if err != nil {
				_ = client.Close()
				continue
			}
			running.Go(func() { proxy.forward(server, client) })
			running.Go(func() { proxy.forward(client, server) })
		}
	})
	return proxy
}

// forward never resumes once it has dropped some bytes, so only a new connection works after a stall.
func (p *stallingProxy) forward(to, from net.Conn) {
	defer func() { _ = to.Close() }()
	buffer := make([]byte, 32<<10)
	dropping := false
	for {
		n, err := from.Read(buffer)
		if err != nil {
			return
		}
		dropping = dropping || p.stalled.Load()
		if !dropping {
			// The other direction notices a closed connection.
			_, _ = to.Write(buffer[:n])
		}
	}
}

// This is the only browser test that waits for a real heartbeat.
func TestAStalledConnectionIsNoticedAndAQuietOneIsKept(t *testing.T) {
	t.Parallel()
	quiet := openLivePage(t, pt.Start(t), "/")
	quiet.exec(`$("#stream").dataset.first = "yes"`)

	p := pt.Start(t)
	proxy := startStallingProxy(t, p.URL)
	b := openBrowser(t, proxy.url)
	b.visit("/")
	p.Publish(pt.Event("1"))
	b.waitForRows(1, 1)
	b.waitUntilLive()
	b.exec(`window.samePage = true`)

	proxy.stalled.Store(true)
	p.Publish(pt.Events(2, 10)...)
	b.waitForText("#live", "Offline")
	proxy.stalled.Store(false)
	b.waitForRows(10, 1)
	b.waitUntil(`window.samePage && $("#live").textContent === "Live" && $("#offline-notice").hidden`)
	quiet.waitUntil(`$("#stream").dataset.first && $("#live").textContent === "Live"`)
}

// interceptingProxy is a reverse proxy that can respond instead of the player.
type interceptingProxy struct {
	*httptest.Server
	handler atomic.Pointer[http.HandlerFunc]
}

func startInterceptingProxy(t *testing.T, playerURL string) *interceptingProxy {
	t.Helper()
	target, err := url.Parse(playerURL)
	pt.Must(t, err)
	proxy := &interceptingProxy{}
	forward := httputil.NewSingleHostReverseProxy(target)
	proxy.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if handler := proxy.handler.Load(); handler != nil {
			(*handler)(w, r)
		} else {
			forward.ServeHTTP(w, r)
		}
	}))
	t.Cleanup(proxy.Close)
	return proxy
}

func (p *interceptingProxy) respondWith(handler http.HandlerFunc) { p.handler.Store(&handler) }

func (p *interceptingProxy) forwardAgain() { p.handler.Store(nil) }

func proxyPage(status int) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "text/html")
		w.WriteHeader(status)
		_, _ = fmt.Fprint(w, `<link rel="icon" href="data:,"><h1 id="from-proxy">The proxy's page</h1>`)
	}
}

// reopenStream makes the page connect again without waiting for a retry.
func (b *browser) reopenStream() {
	b.t.Helper()
	b.exec(`document.dispatchEvent(new Event("visibilitychange"))`)
}

func TestAPageBehindALoginProxyOffersASignIn(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	p.Publish(pt.Event("1"))
	login := httptest.NewServer(proxyPage(http.StatusOK))
	t.Cleanup(login.Close)
	redirect := http.RedirectHandler(login.URL, http.StatusFound).ServeHTTP
	proxy := startInterceptingProxy(t, p.URL)
	b := openBrowser(t, proxy.URL)
	// The stream may reconnect while the proxy redirects, and the browser then refuses to follow it to another origin.
	b.tolerate("status of 401", "status of 403", "status of 502", "Failed to fetch", "CORS policy", "net::ERR_FAILED")
	b.visit("/")
	b.click(".rows .open")
	b.waitForText("#pane", "Attributes")

	for i, handler := range []http.HandlerFunc{redirect, proxyPage(401), proxyPage(403), proxyPage(200)} {
		b.waitUntilLive()
		proxy.respondWith(handler)
		b.reopenStream()
		b.waitForText("#signed-out-notice", "Sign in again")
		p.Publish(pt.Event(fmt.Sprint(i + 2)))
		proxy.forwardAgain()
		b.reopenStream()
		// The open pane holds new rows back.
		b.click("#waiting")
		b.waitForRows(i+2, 1)
		b.waitUntil(`$("#signed-out-notice").hidden`)
	}

	proxy.respondWith(proxyPage(http.StatusBadGateway))
	b.click(".rows .open")
	b.waitForText("#toast", "a proxy answered with status 502")

	// The open stream still works here. Only new requests are refused.
	proxy.respondWith(redirect)
	b.click("[data-copy-url]")
	b.waitForText("#toast", "Could not copy: you need to sign in again")
	b.waitForText("#signed-out-notice", "Sign in again")
	// A second letter would abort the first request, which Chromium may log as an error.
	b.fill("#q", "a")
	b.waitForText("#toast", "The request failed, because you need to sign in again")
	b.waitUntil(`!$("#from-proxy") && seqs().length === 5`)
	b.checkScreen("signed-out")
	// Here the open pane fills the screen.
	b.resize(390, 740)
	b.exec(`$("#toast").replaceChildren()`)
	b.click("#sign-in-again")
	b.waitUntil(`location.origin === %q`, login.URL)
}

func TestAPageIsNotLiveUntilItsStreamDeliversData(t *testing.T) {
	t.Parallel()
	proxy := startInterceptingProxy(t, pt.Start(t).URL)
	b := openBrowser(t, proxy.URL)
	b.visit("/timeline")
	b.waitUntilLive()
	// A buffering proxy passes on the headers and holds back the body.
	proxy.respondWith(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "text/event-stream")
		_ = http.NewResponseController(w).Flush()
		<-r.Context().Done()
	})
	b.exec(`const plain = setTimeout; window.setTimeout = (call, delay) => plain(call, delay <= 10000 ? delay / 10 : delay)`)
	b.exec(`window.states = [];
		new MutationObserver(() => states.push($("#live").textContent)).observe($("#live"), {childList: true, subtree: true})`)
	b.reopenStream()
	b.waitForText("#offline-notice", "not up to date")
	b.waitUntil(`states.includes("Connecting") && !states.slice(states.indexOf("Connecting")).includes("Live")`)
	proxy.forwardAgain()
	b.waitUntilLive()
}
