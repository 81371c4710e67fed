package dnp3

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"path/filepath"
	"testing"
	"time"

	"github.com/gridloop/gridloop/gateway/internal/adapter"
	"github.com/gridloop/gridloop/gateway/internal/adapter/adaptertest"
	"github.com/gridloop/gridloop/internal/testenv"
	"github.com/gridloop/gridloop/internal/testenv/must"
)

func newOutstation(t *testing.T, keys string) adapter.Adapter {
	return adaptertest.New(t, New, "step: 100ms\nfleets: [{id: b, kind: battery, count: 1000}]\ngateway:\n  dnp3: {"+keys+"}")
}

// certificates returns the outstation's tls key, and a master's settings from the same authority.
// They are those of PJM's link: TLS 1.2 with AES-256.
func certificates(t *testing.T, masterName string) (string, *tls.Config) {
	dir := t.TempDir()
	testenv.Certificates(t, dir)
	pair := must.Get(tls.LoadX509KeyPair(filepath.Join(dir, "cert.pem"), filepath.Join(dir, "key.pem")))(t)
	key := fmt.Sprintf("tls: {cert: '%[1]s/cert.pem', key: '%[1]s/key.pem', ca: '%[1]s/ca.pem', masters: [%s]}", dir, masterName)
	return key, &tls.Config{
		Certificates: []tls.Certificate{pair}, InsecureSkipVerify: true, ClientAuth: tls.RequireAnyClientCert,
		MaxVersion: tls.VersionTLS12, CipherSuites: []uint16{tls.TLS_ECDHE_ECDSA_WITH_AES_256_GCM_SHA384},
	}
}

func dial(t *testing.T, address string) net.Conn {
	conn := must.Get(net.Dial("tcp", address))(t)
	t.Cleanup(func() { conn.Close() })
	return conn
}

// command sends a signal and an assignment, and waits for the answer.
func command(conn net.Conn) error {
	_ = conn.SetDeadline(time.Now().Add(time.Minute))
	if _, err := conn.Write(masterFrames(setpoints(1, 400, 0, 100))[0].appendTo(nil)); err != nil {
		return err
	}
	_, err := readFrame(conn)
	return err
}

func TestTwoMastersAreServedAtOnceWhoeverDials(t *testing.T) {
	key, master := certificates(t, "GridLoop.test")
	listener := must.Get(tls.Listen("tcp", "127.0.0.1:0", master))(t)
	defer listener.Close()
	h := adaptertest.Start(t, newOutstation(t, fmt.Sprintf("listen: '127.0.0.1:0', dial: ['%s'], %s", listener.Addr(), key)))

	caller, called := tls.Client(dial(t, h.Address), master), must.Get(listener.Accept())(t)
	must.Do(t, command(caller))
	must.Do(t, command(called))
	h.AwaitHealth(t, healthName, "masters connected: 2")
	if got := h.Published(); len(got) < 2 {
		t.Errorf("published %v, want an award and a sample", got)
	}

	called.Close()
	again := must.Get(listener.Accept())(t)
	defer again.Close()
	must.Do(t, command(again))
}

func TestOnlyANamedMasterOfTheAuthorityIsHeard(t *testing.T) {
	key, unnamed := certificates(t, "master.test")
	_, foreign := certificates(t, "master.test")
	h := adaptertest.Start(t, newOutstation(t, "listen: '127.0.0.1:0', "+key))
	for cause, settings := range map[string]*tls.Config{
		"is not one of tls.masters":      unnamed,
		"unknown authority":              foreign,
		"didn't provide a certificate":   {InsecureSkipVerify: true},
		"does not look like a TLS hands": nil,
	} {
		conn := dial(t, h.Address)
		if settings != nil {
			conn = tls.Client(conn, settings)
		}
		if command(conn) == nil {
			t.Errorf("answered a master of which the cause should be %q", cause)
		}
		h.AwaitHealth(t, healthName, cause)
	}

	listener := must.Get(tls.Listen("tcp", "127.0.0.1:0", foreign))(t)
	defer listener.Close()
	dialling := adaptertest.Start(t, newOutstation(t, fmt.Sprintf("dial: ['%s'], %s", listener.Addr(), key)))
	called := must.Get(listener.Accept())(t)
	defer called.Close()
	if command(called) == nil {
		t.Error("answered a foreign master that it had dialled")
	}
	dialling.AwaitHealth(t, healthName, "unknown authority")
	if got := append(h.Published(), dialling.Published()...); len(got) > 0 {
		t.Errorf("published %v", got)
	}
}

func TestIdleConnectionsNeitherDisplaceAMasterNorKeepOneOut(t *testing.T) {
	h := adaptertest.Start(t, newOutstation(t, "listen: '127.0.0.1:0'"))
	master := dial(t, h.Address)
	must.Do(t, command(master))
	oldest := dial(t, h.Address)
	for range maxNewcomers {
		dial(t, h.Address)
	}
	must.Do(t, command(dial(t, h.Address)))
	must.Do(t, command(master))
	must.Do(t, oldest.SetDeadline(time.Now().Add(30*time.Second)))
	if _, err := oldest.Read(make([]byte, 1)); !errors.Is(err, io.EOF) {
		t.Errorf("the oldest idle connection gives %v, want it closed", err)
	}
}

func TestAWrongLinkAddressIsNamed(t *testing.T) {
	h := adaptertest.Start(t, newOutstation(t, "listen: '127.0.0.1:0', address: 4"))
	if command(dial(t, h.Address)) == nil {
		t.Error("it answered")
	}
	h.AwaitHealth(t, healthName, "calls link address 10, but this outstation has 4")
}

func TestCheckHearsAMasterAndAnswersNothing(t *testing.T) {
	address, nobody := testenv.FreeAddress(t), testenv.FreeAddress(t)
	o := newOutstation(t, fmt.Sprintf("listen: '%s', dial: ['%s']", address, nobody))
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	found := make(chan []adapter.Health)
	go func() { found <- o.Check(ctx) }()
	var conn net.Conn
	must.Eventually(t, "it listens", func() bool {
		conn, _ = net.Dial("tcp", address)
		return conn != nil
	})
	defer conn.Close()
	if command(conn) == nil {
		t.Error("it answered")
	}
	got := <-found
	if !adaptertest.Says(got[0], "refused") || got[1].Err != nil || !adaptertest.Says(got[1], "called by master 1") {
		t.Errorf("found %+v", got)
	}
}
