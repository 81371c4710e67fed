package testenv

import (
	"fmt"
	"math/rand/v2"
	"net"
	"syscall"
	"testing"
)

// The ports of FreeAddress lie below those that systems give to connections and to
// listeners on port 0, which could otherwise take one while its server is not running.
const firstPort, portCount = 12_000, 20_000

// FreeAddress returns a loopback TCP address that nothing listens on, and that no other test
// is given until this one ends. Use it where the address must be known before its server
// starts, must outlast a restart, or must refuse connections. Otherwise listen on port 0.
func FreeAddress(t testing.TB) string {
	t.Helper()
	return freeAddressFrom(t, rand.IntN(portCount))
}

// FreeAddresses returns n different addresses from FreeAddress.
func FreeAddresses(t testing.TB, n int) []string {
	t.Helper()
	addresses := make([]string, n)
	for i := range addresses {
		addresses[i] = FreeAddress(t)
	}
	return addresses
}

// freeAddressFrom reserves the first free port from an offset into the range.
func freeAddressFrom(t testing.TB, offset int) string {
	t.Helper()
	var err error
	for i := range portCount {
		address := fmt.Sprint("127.0.0.1:", firstPort+(offset+i)%portCount)
		err = reserve(t, address)
		if err == nil {
			return address
		}
	}
	t.Fatalf("no port is free: %v", err)
	return ""
}

// reserve holds the UDP port with the same number until the test ends. That leaves the TCP
// port to the test's server, and is a lock that the tests of other processes see too.
func reserve(t testing.TB, address string) error {
	lock, err := net.ListenPacket("udp", address)
	if err != nil {
		return err
	}
	probe, err := net.Listen("tcp", address)
	if err != nil {
		lock.Close()
		return err
	}
	t.Cleanup(func() { lock.Close() })
	defer awaitForks()
	return probe.Close()
}

// awaitForks waits for the processes that parallel tests are starting. Each has a copy of this
// one's sockets until its program runs, and so keeps a closed listener's port in use.
func awaitForks() {
	syscall.ForkLock.RLock()
	defer syscall.ForkLock.RUnlock()
}
