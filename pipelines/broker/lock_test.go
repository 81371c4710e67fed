package broker

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/gridloop/gridloop/internal/testenv/must"
)

func TestOneProcessPerStore(t *testing.T) {
	const storeVar = "GRIDLOOP_TEST_STORE"
	if dir := os.Getenv(storeVar); dir != "" {
		open(t, Options{StoreDir: dir})
		fmt.Println("open")
		_, _ = io.Copy(io.Discard, os.Stdin) // until the parent is gone
		return
	}

	dir := t.TempDir()
	holder := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
	holder.Env = append(os.Environ(), storeVar+"="+dir)
	_, err := holder.StdinPipe()
	must.Do(t, err)
	out, err := holder.StdoutPipe()
	must.Do(t, err)
	must.Do(t, holder.Start())
	if line, err := bufio.NewReader(out).ReadString('\n'); line != "open\n" {
		t.Fatalf("the first process said %q: %v", line, err)
	}

	if _, err := Open(Options{StoreDir: dir}); err == nil || !strings.Contains(err.Error(), "another gridloop is using "+dir) {
		t.Errorf("second Open: %v", err)
	}
	must.Do(t, holder.Process.Kill())
	_ = holder.Wait() // reports the kill
	open(t, Options{StoreDir: dir})
}
