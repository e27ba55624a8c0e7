// Package browsertest lets a test open an HTML file in headless Chromium.
package browsertest

import (
	"context"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/descent/descent/internal/testenv"
)

// A Tab is an open page. Its methods end the test when they fail.
type Tab struct {
	t   testing.TB
	ctx context.Context
}

// Open shows the file in a new browser, which closes when the test ends. The
// test fails if the page writes anything to the console, and is skipped
// outside CI if chromium is not on the PATH.
func Open(t testing.TB, file string) *Tab {
	t.Helper()
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(testenv.Program(t, "chromium")),
		chromedp.DisableGPU,
		chromedp.Flag("disable-quic", true),
		chromedp.Flag("disable-component-update", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND"), // no network
		chromedp.Flag("no-sandbox", os.Geteuid() == 0),          // root cannot use the sandbox
		chromedp.WindowSize(1300, 900))
	ctx, stopClock := context.WithTimeout(context.Background(), 2*time.Minute)
	t.Cleanup(stopClock)
	ctx, stopBrowser := chromedp.NewExecAllocator(ctx, options...)
	t.Cleanup(stopBrowser)
	ctx, closeTab := chromedp.NewContext(ctx)
	t.Cleanup(closeTab)

	tab := &Tab{t, ctx}
	tab.watchConsole()
	path, err := filepath.Abs(file)
	tab.check(err)
	address := url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(path), "/")}
	tab.Do(chromedp.Navigate(address.String()))
	return tab
}

// watchConsole reads the console when the test ends, up to a last message of
// its own, so that nothing still on its way is missed.
func (tab *Tab) watchConsole() {
	const last = "end of test"
	messages := chromedp.Console(tab.ctx)
	tab.t.Cleanup(func() {
		Eval[bool](tab, `console.log("`+last+`"), true`)
		for message, err := range messages {
			tab.check(err)
			if message.Text == last {
				return
			}
			tab.t.Errorf("console: %v", message)
		}
	})
}

func (tab *Tab) check(err error) {
	tab.t.Helper()
	if err != nil {
		tab.t.Fatalf("browser: %v", err)
	}
}

// Do runs browser actions.
func (tab *Tab) Do(actions ...chromedp.Action[chromedp.Void]) {
	tab.t.Helper()
	tab.check(chromedp.Do(tab.ctx, actions...))
}

// Click clicks the first element that matches a CSS selector.
func (tab *Tab) Click(selector string) {
	tab.t.Helper()
	tab.Do(chromedp.Click(chromedp.CSS(selector)))
}

// Visible counts the rendered elements that match a CSS selector.
func (tab *Tab) Visible(selector string) int {
	tab.t.Helper()
	return Eval[int](tab, "[...document.querySelectorAll(`"+selector+"`)].filter(e => getComputedStyle(e).display != 'none').length")
}

// Screenshot saves the whole page, laid out at the given width, as a PNG file.
func (tab *Tab) Screenshot(file string, width int64) {
	tab.t.Helper()
	tab.Do(chromedp.EmulateViewport(width, 900))
	png, err := chromedp.Run(tab.ctx, chromedp.FullScreenshot(100))
	tab.check(err)
	tab.check(os.WriteFile(file, png, 0o666))
}

// Eval returns the value of a JavaScript expression.
func Eval[T any](tab *Tab, expression string) T {
	tab.t.Helper()
	value, err := chromedp.Run(tab.ctx, chromedp.Evaluate[T](expression))
	tab.check(err)
	return value
}
