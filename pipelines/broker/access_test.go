package broker

import (
	"net/url"
	"os"
	"path/filepath"
	"testing"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nkeys"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/testenv"
	"github.com/gridloop/gridloop/internal/testenv/must"
)

func TestMQTTNeedsTheLoginAndTLS(t *testing.T) {
	t.Chdir(t.TempDir())
	testenv.Certificates(t, ".")
	secure, err := config.MQTT{TLS: config.KeyPair{Cert: "cert.pem", Key: "key.pem"}}.LoadTLS()
	must.Do(t, err)
	u, err := url.Parse(open(t, Options{MQTTListen: "127.0.0.1:0", MQTTTLS: secure, User: "u", Password: "right"}).MQTTURL())
	must.Do(t, err)
	r := mqttRig{flags: []string{"-h", u.Hostname(), "-p", u.Port(), "-q", "1", "-t", "a", "-m", "b"}}
	must.Do(t, r.client(t, publisher, "--cafile", "ca.pem", "-u", "u", "-P", "right").Run())
	for _, args := range [][]string{{"--cafile", "ca.pem"}, {"--cafile", "ca.pem", "-u", "u", "-P", "wrong"}, {"-u", "u", "-P", "right"}} {
		if r.client(t, publisher, args...).Run() == nil {
			t.Errorf("%v was let in", args)
		}
	}
}

func TestCredentialsFile(t *testing.T) {
	identity := func(pair nkeys.KeyPair, err error) (nkeys.KeyPair, string) {
		must.Do(t, err)
		public, err := pair.PublicKey()
		must.Do(t, err)
		return pair, public
	}
	sign := func(c jwt.Claims, by nkeys.KeyPair) string {
		token, err := c.Encode(by)
		must.Do(t, err)
		return token
	}
	operator, operatorID := identity(nkeys.CreateOperator())
	_, systemID := identity(nkeys.CreateAccount())
	account, accountID := identity(nkeys.CreateAccount())
	user, userID := identity(nkeys.CreateUser())

	claims, accounts := jwt.NewAccountClaims(accountID), &server.MemAccResolver{}
	claims.Limits.DiskStorage = jwt.NoLimit
	must.Do(t, accounts.Store(accountID, sign(claims, operator)))
	must.Do(t, accounts.Store(systemID, sign(jwt.NewAccountClaims(systemID), operator)))
	existing, err := server.NewServer(&server.Options{
		Host: "127.0.0.1", Port: server.RANDOM_PORT, NoSigs: true, JetStream: true, StoreDir: t.TempDir(),
		TrustedKeys: []string{operatorID}, SystemAccount: systemID, AccountResolver: accounts,
	})
	must.Do(t, err)
	defer existing.Shutdown()
	existing.Start()
	if !existing.ReadyForConnections(must.Patience) {
		t.Fatal("the server didn't start")
	}

	seed, err := user.Seed()
	must.Do(t, err)
	creds, err := jwt.FormatUserConfig(sign(jwt.NewUserClaims(userID), account), seed)
	must.Do(t, err)
	file := filepath.Join(t.TempDir(), "user.creds")
	must.Do(t, os.WriteFile(file, creds, 0o600))
	open(t, Options{URL: existing.ClientURL(), CredentialsFile: file})
	if _, err := Open(Options{URL: existing.ClientURL()}); err == nil {
		t.Error("let in without credentials")
	}
}
