package e2e

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto"
	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/storage"
	"github.com/chromedp/chromedp"

	pt "cloudevent-player/internal/testing/playertest"
)

// chromium is the one browser process, which the first test that needs it starts.
var chromium struct {
	once sync.Once
	ctx  context.Context
	err  error
}

func sharedChromium(t *testing.T) context.Context {
	t.Helper()
	// The headless shell is the same engine without the browser's own windows, which are slow to open.
	program := pt.RequireProgram(t, "chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
	chromium.once.Do(func() {
		chromium.ctx, _ = chromedp.NewContext(context.Background(), chromedp.WithAllocatorOptions(
			chromedp.ExecPath(program),
			chromedp.Flag("disable-component-update", true),
			chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost"),
			// Chromium does not start as root with its sandbox.
			chromedp.Flag("no-sandbox", os.Geteuid() == 0),
			// A proxy in a test has a certificate of its own.
			chromedp.IgnoreCertErrors,
			chromedp.StartTimeout(pt.Timeout),
		))
		chromium.err = chromedp.Do(chromium.ctx)
	})
	pt.Must(t, chromium.err)
	return chromium.ctx
}

func closeChromium() {
	if chromium.ctx != nil {
		_ = chromedp.Cancel(chromium.ctx)
	}
}

// browser is a window with its own cookies, storage and cache.
// Any error in its console fails the test, including a Content Security Policy violation.
type browser struct {
	t   *testing.T
	ctx context.Context
	url string

	mu        sync.Mutex
	tolerated []string
	errors    []string
}

func openBrowser(t *testing.T, url string) *browser {
	t.Helper()
	ctx, stop := chromedp.NewContext(sharedChromium(t), chromedp.WithNewBrowserContext())
	b := &browser{t: t, ctx: ctx, url: url}
	var listening sync.WaitGroup
	t.Cleanup(func() {
		stop()
		listening.Wait()
		b.reportErrors()
	})
	pt.Must(t, chromedp.Do(ctx))
	messages := chromedp.Console(ctx)
	listening.Go(func() {
		for message, err := range messages {
			if err != nil || t.Context().Err() != nil {
				// The servers stop with the test, so errors after that are expected.
				return
			}
			if message.Type == "error" || message.Type == "warning" || message.IsException() {
				b.mu.Lock()
				b.errors = append(b.errors, message.Text+" at "+message.URL)
				b.mu.Unlock()
			}
		}
	})
	// Only one window has the real focus.
	_, err := chromedp.Call(ctx, emulation.SetFocusEmulationEnabled, emulation.SetFocusEmulationEnabledParams{Enabled: true})
	pt.Must(t, err)
	b.resize(1360, 800)
	return b
}

// tolerate names console errors that the test causes on purpose.
func (b *browser) tolerate(texts ...string) { b.tolerated = append(b.tolerated, texts...) }

func (b *browser) reportErrors() {
	for _, message := range b.errors {
		tolerated := false
		for _, text := range b.tolerated {
			tolerated = tolerated || strings.Contains(message, text)
		}
		if !tolerated {
			b.t.Errorf("in the browser's console: %s", message)
		}
	}
}

func run[T any](b *browser, action chromedp.Action[T]) (T, error) {
	ctx, cancel := context.WithTimeout(b.ctx, pt.Timeout)
	defer cancel()
	return chromedp.Run(ctx, action)
}

func (b *browser) do(actions ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	_, err := run(b, chromedp.Steps(actions...))
	pt.Must(b.t, err)
}

// prelude defines $, $$ and seqs() for test scripts. seqs() returns the seqs of the rows in the list.
const prelude = `const $ = s => document.querySelector(s), $$ = s => [...document.querySelectorAll(s)],
	seqs = () => $$("#rows [data-seq]").map(row => Number(row.dataset.seq));`

func evaluate[T any](b *browser, script string) (T, error) {
	return run(b, chromedp.Evaluate[T]("{"+prelude+script+"}", chromedp.EvalAwaitPromise))
}

func eval[T any](b *browser, script string) T {
	b.t.Helper()
	result, err := evaluate[T](b, script)
	pt.Must(b.t, err)
	return result
}

// exec runs a script for its effect. One that leaves the page, as history.back() does, can be gone before it has answered.
func (b *browser) exec(script string) {
	b.t.Helper()
	_, err := evaluate[chromedp.Void](b, script)
	if failure, ok := errors.AsType[*cdproto.Error](err); !ok || failure.Message != "Inspected target navigated or closed" {
		pt.Must(b.t, err)
	}
}

// waitUntil waits for a condition, across navigations.
func (b *browser) waitUntil(condition string, args ...any) {
	b.t.Helper()
	if len(args) > 0 {
		condition = fmt.Sprintf(condition, args...)
	}
	deadline := time.After(pt.Timeout)
	poll := time.Tick(20 * time.Millisecond)
	for {
		holds, err := evaluate[bool](b, "Boolean("+condition+")")
		if holds {
			return
		}
		select {
		case <-poll:
		case <-deadline:
			text, _ := evaluate[string](b, "location.href + '\\n' + document.body.innerText")
			b.t.Fatalf("timed out waiting for %s (error: %v) on %.1500s", condition, err, text)
		}
	}
}

func (b *browser) waitForText(selector, text string) {
	b.t.Helper()
	b.waitUntil(`$$(%q).some(e => e.checkVisibility() && e.textContent.includes(%q))`, selector, text)
}

// visit navigates a second time if the open page aborts the first navigation by reloading itself.
func (b *browser) visit(path string) {
	b.t.Helper()
	_, err := run(b, chromedp.Navigate(b.url+path))
	if failure, ok := errors.AsType[*chromedp.LoadError](err); ok && failure.ErrorText == "net::ERR_ABORTED" {
		_, err = run(b, chromedp.Navigate(b.url+path))
	}
	pt.Must(b.t, err)
}

func (b *browser) waitUntilLive() {
	b.t.Helper()
	b.waitUntil(`$("#live").dataset.state === "up"`)
}

// aimAt sets window.point to the centre of an element, and reports whether nothing covers it.
// A live page can move the element before the mouse goes down, so a click that misses is swallowed and sets window.hasMissed.
const aimAt = `(selector => {
	$(selector).scrollIntoView({block: "nearest"});
	const box = $(selector).getBoundingClientRect();
	window.point = [box.x + box.width / 2, box.y + box.height / 2];
	if (document.readyState !== "complete" || !$(selector).contains(document.elementFromPoint(...window.point))) return false;
	window.hasMissed = false;
	window.aiming?.abort();
	window.aiming = new AbortController();
	for (const type of ["pointerdown", "mousedown", "pointerup", "mouseup", "click"]) {
		addEventListener(type, event => {
			if (type === "pointerdown") window.hasMissed = !$(selector)?.contains(event.target);
			if (!window.hasMissed) return;
			event.preventDefault();
			event.stopImmediatePropagation();
		}, {capture: true, signal: window.aiming.signal});
	}
	return true;
})`

// click uses the mouse, and waits until nothing covers the element.
func (b *browser) click(selector string) {
	b.t.Helper()
	pt.Eventually(b.t, "a click has hit "+selector, func() bool {
		b.t.Helper()
		b.waitUntil(aimAt+"(%q)", selector)
		point := eval[[2]float64](b, "window.point")
		b.do(chromedp.MouseClickXY(point[0], point[1]))
		// The script fails if the click has started a navigation, which only a hit does.
		hasMissed, _ := evaluate[bool](b, "window.aiming?.abort(); window.hasMissed === true")
		return !hasMissed
	})
}

func (b *browser) fill(selector, text string) {
	b.t.Helper()
	b.waitUntil(`document.readyState === "complete" && $(%q).checkVisibility()`, selector)
	b.exec(fmt.Sprintf(`$(%q).focus(); $(%[1]q).select()`, selector))
	b.press("\b" + text)
}

func (b *browser) press(keys string, modifiers ...chromedp.Modifier) {
	b.t.Helper()
	b.do(chromedp.KeyEvent(keys, chromedp.KeyModifiers(modifiers...)))
}

func (b *browser) resize(width, height int64) {
	b.t.Helper()
	b.do(chromedp.EmulateViewport(width, height))
}

func (b *browser) preferTheme(theme string) {
	b.t.Helper()
	_, err := chromedp.Call(b.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{
		Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: theme}},
	})
	pt.Must(b.t, err)
}

func (b *browser) checkCookiePaths() {
	b.t.Helper()
	found, err := chromedp.CallBrowser(b.ctx, storage.GetCookies,
		storage.GetCookiesParams{BrowserContextID: chromedp.FromContext(b.ctx).BrowserContextID})
	pt.Must(b.t, err)
	if len(found.Cookies) == 0 {
		b.t.Error("the browser has no cookies")
	}
	base := eval[string](b, `document.body.dataset.base`)
	for _, cookie := range found.Cookies {
		if cookie.Path != base+"/" || cookie.HTTPOnly && cookie.Secure != strings.HasPrefix(b.url, "https") {
			b.t.Errorf("the cookie %s has the path %s, and Secure is %t", cookie.Name, cookie.Path, cookie.Secure)
		}
	}
}

// signedIn returns a new browser that has gone through the provider's page.
func signedIn(t *testing.T, url, account string) *browser {
	t.Helper()
	b := openBrowser(t, url)
	b.visit("/")
	b.click("button[value=" + account + "]")
	b.waitUntilLive()
	return b
}
