package main

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/gridloop/gridloop/e2e/internal/browser"
)

const (
	screenWidth                   = 1200
	reportHeight, dashboardHeight = 900, 1500
	// screenshotLimit bounds the building, running and photographing of the program.
	screenshotLimit = 10 * time.Minute
)

// withProgram builds gridloop into a temporary folder, for a function that takes a screenshot.
func withProgram(shoot func(ctx context.Context, program, dir string) ([]byte, error)) func(context.Context) ([]byte, error) {
	return func(ctx context.Context) ([]byte, error) {
		ctx, cancel := context.WithTimeout(ctx, screenshotLimit)
		defer cancel()
		dir, err := os.MkdirTemp("", "gridloop-figures-")
		if err != nil {
			return nil, err
		}
		defer os.RemoveAll(dir)
		program := filepath.Join(dir, "gridloop")
		if err := execute(ctx, repository, "go", "build", "-o", program, "./cmd/gridloop"); err != nil {
			return nil, err
		}
		return shoot(ctx, program, dir)
	}
}

func execute(ctx context.Context, dir, program string, args ...string) error {
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Dir = dir
	if output, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w\n%s", cmd, err, output)
	}
	return nil
}

// reportScreenshot shows the top of the report of "gridloop replay".
func reportScreenshot(ctx context.Context, program, dir string) ([]byte, error) {
	if err := execute(ctx, dir, program, "replay", "--out", "out"); err != nil {
		return nil, err
	}
	page := url.URL{Scheme: "file", Path: filepath.ToSlash(filepath.Join(dir, "out", "report.html"))}
	return screenshot(ctx, page.String(), reportHeight, time.Second)
}

// dashboardScreenshot shows the dashboard of "gridloop gateway demo", down to the first of its devices.
func dashboardScreenshot(ctx context.Context, program, dir string) ([]byte, error) {
	// The charts fill in real time, and the garage takes most of the first minute to reach its target.
	const wait = 170 * time.Second
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	var log bytes.Buffer
	service := exec.CommandContext(ctx, program, "gateway", "demo")
	service.Dir, service.Stderr = dir, &log
	// An interrupt lets the service remove its temporary logs.
	service.Cancel, service.WaitDelay = func() error { return service.Process.Signal(os.Interrupt) }, 30*time.Second
	output, err := service.StdoutPipe()
	if err != nil {
		return nil, err
	}
	if err := service.Start(); err != nil {
		return nil, err
	}
	var picture []byte
	address, err := dashboardAddress(bufio.NewScanner(output))
	if err == nil {
		picture, err = screenshot(ctx, address, dashboardHeight, wait)
	}
	stop()
	_ = service.Wait() // its error only says that it was stopped
	if err != nil {
		return nil, fmt.Errorf("%w\n%s", err, &log)
	}
	return picture, nil
}

func dashboardAddress(output *bufio.Scanner) (string, error) {
	for output.Scan() {
		address, found := strings.CutPrefix(output.Text(), "dashboard ")
		if found {
			return strings.TrimSpace(address), nil
		}
	}
	return "", errors.New("the service ended without printing its dashboard's address")
}

// screenshot opens a page in a headless browser, waits, and returns the first screen as a PNG.
func screenshot(ctx context.Context, address string, height int64, wait time.Duration) ([]byte, error) {
	// LCD text has coloured fringes, which suit only one kind of screen.
	tab, stop, err := browser.Launch(ctx, chromedp.Flag("disable-lcd-text", true))
	if err != nil {
		return nil, err
	}
	defer stop()
	err = chromedp.Do(tab, chromedp.EmulateViewport(screenWidth, height), chromedp.Navigate(address), chromedp.Sleep(wait))
	if err != nil {
		return nil, err
	}
	picture, err := chromedp.Run(tab, chromedp.CaptureScreenshot())
	if err != nil {
		return nil, err
	}
	return withPalette(picture)
}
