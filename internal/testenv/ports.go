package testenv

import (
	"fmt"
	"math/rand/v2"
	"net"
	"testing"
)

// The ports of FreeAddresses lie below those that systems give to connections and to
// listeners on port 0, which could otherwise take one before its server starts.
const firstPort, portCount = 12_000, 20_000

// FreeAddresses returns n different loopback addresses that nothing listens on.
func FreeAddresses(t testing.TB, n int) []string {
	t.Helper()
	var addresses []string
	for port, tries := rand.IntN(portCount), 0; len(addresses) < n; port, tries = (port+1)%portCount, tries+1 {
		l, err := net.Listen("tcp", fmt.Sprint("127.0.0.1:", firstPort+port))
		if err == nil {
			addresses = append(addresses, l.Addr().String())
			l.Close()
		} else if tries >= portCount {
			t.Fatal(err)
		}
	}
	return addresses
}
