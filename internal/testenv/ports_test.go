package testenv

import (
	"fmt"
	"net"
	"testing"

	"github.com/gridloop/gridloop/internal/testenv/must"
)

func TestAnAddressIsGivenOutOnce(t *testing.T) {
	first, second := freeAddressFrom(t, 0), freeAddressFrom(t, 0)
	if first == second {
		t.Errorf("%s was given out twice", first)
	}
	server := must.Get(net.Listen("tcp", first))(t)
	must.Do(t, server.Close())
}

func TestAPortInUseIsPassedOver(t *testing.T) {
	var server net.Listener
	t.Run("a server outlasts its reservation", func(t *testing.T) {
		server = must.Get(net.Listen("tcp", FreeAddress(t)))(t)
	})
	if server == nil {
		return
	}
	defer server.Close()
	port := server.Addr().(*net.TCPAddr).Port
	if got := freeAddressFrom(t, port-firstPort); got == fmt.Sprint("127.0.0.1:", port) {
		t.Errorf("%s was given out while a server listens on it", got)
	}
}
