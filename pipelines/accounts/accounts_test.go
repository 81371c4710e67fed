package accounts_test

import (
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/pipelines/accounts"
)

func TestPasswordsAreKeptAndPrivate(t *testing.T) {
	dir, before := t.TempDir(), map[string]string{}
	for _, user := range must.Get(accounts.Write(parse(t, fleets), dir))(t) {
		before[user] = must.Get(accounts.Password(dir, user))(t)
	}
	must.Get(accounts.Write(parse(t, fleets+"  - {id: new, count: 1}\n"), dir))(t)
	must.Get(accounts.Password(dir, accounts.Gateway("new")))(t)
	file := string(must.Get(os.ReadFile(filepath.Join(dir, accounts.File)))(t))
	for user, password := range before {
		if must.Get(accounts.Password(dir, user))(t) != password || strings.Contains(file, password) {
			t.Errorf("the password of %s has changed, or is in the server's file", user)
		}
		if mode := must.Get(os.Stat(accounts.PasswordFile(dir, user)))(t).Mode(); mode != 0o600 && runtime.GOOS != "windows" {
			t.Errorf("the password of %s has mode %v", user, mode)
		}
	}
}

func TestShortPasswordIsRefused(t *testing.T) {
	dir := t.TempDir()
	must.Get(accounts.Write(parse(t, fleets), dir))(t)
	if err := os.WriteFile(accounts.PasswordFile(dir, accounts.Market), []byte("hunter2\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	if _, err := accounts.Write(parse(t, fleets), dir); err == nil || strings.Contains(err.Error(), "hunter2") {
		t.Errorf("got %v, want an error without the password", err)
	}
}

func TestThousandGatedFeeders(t *testing.T) {
	var feeders, gated strings.Builder
	for i := range 1000 {
		fmt.Fprintf(&feeders, "  - {id: f%d, file: example, coordination: gate}\n", i)
		fmt.Fprintf(&gated, "  - {id: ac%[1]d, count: 1000, feeder: f%[1]d}\n", i)
	}
	r := start(t, "feeders:\n"+feeders.String()+"fleets:\n"+gated.String())
	gateway := r.listen("gateway-ac999", "gridloop.command.ac999")
	r.send("utility", "gridloop.command.ac999")
	r.hears(gateway, "utility")
}
