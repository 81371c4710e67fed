package testenv

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"

	"github.com/gridloop/gridloop/internal/testenv/must"
)

// Mosquitto runs an MQTT broker at a loopback address, until stop is called or the test ends. Each
// of the settings is a further line of its configuration.
func Mosquitto(t testing.TB, address string, settings ...string) (stop func()) {
	t.Helper()
	host, port, err := net.SplitHostPort(address)
	must.Do(t, err)
	// Started by root, it would otherwise become a user who can't read the test's files.
	text := fmt.Sprintf("user root\nallow_anonymous true\nlistener %s %s\n", port, host)
	for _, line := range settings {
		text += line + "\n"
	}
	file := filepath.Join(t.TempDir(), "mosquitto.conf")
	must.Do(t, os.WriteFile(file, []byte(text), 0o600))
	broker := exec.Command(Tool(t, "mosquitto", "/usr/sbin/mosquitto"), "-c", file)
	must.Do(t, broker.Start())
	stop = sync.OnceFunc(func() {
		_ = broker.Process.Kill()
		_ = broker.Wait()
	})
	t.Cleanup(stop)
	must.Eventually(t, "mosquitto listens", func() bool {
		conn, err := net.Dial("tcp", address)
		return err == nil && conn.Close() == nil
	})
	return stop
}
