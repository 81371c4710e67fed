#!/bin/sh
# Makes the stack's certificates, accounts and passwords. It keeps those that exist, so run
# it again after changing the fleets or feeders. GRIDLOOP names the program if it isn't on PATH.
set -eu
cd "$(dirname "$0")"
umask 077
mkdir -p secrets

password() { openssl rand -hex 20; }

if [ ! -f secrets/nats.pem ]; then
	key="-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes"
	openssl req -x509 $key -days 825 -subj "/CN=gridloop authority" -keyout secrets/ca.key -out secrets/ca.pem
	openssl req -x509 $key -days 825 -subj /CN=nats -CA secrets/ca.pem -CAkey secrets/ca.key \
		-addext basicConstraints=CA:FALSE -addext extendedKeyUsage=serverAuth,clientAuth \
		-addext subjectAltName=DNS:nats-1,DNS:nats-2,DNS:nats-3,DNS:localhost,IP:127.0.0.1 \
		-keyout secrets/nats.key -out secrets/nats.pem
	rm secrets/ca.key
fi

"${GRIDLOOP:-gridloop}" accounts --config utility.yaml --out secrets

# The workers run as the owner of their secrets, who is never root.
owner="$(id -u):$(id -g)"
[ "$(id -u)" != 0 ] || owner=65532:65532

if [ ! -f .env ]; then
	reader=$(password)
	echo "CREATE USER grafana WITH PASSWORD '$reader'" >secrets/influx.iql
	for party in utility aggregator; do
		password >"secrets/$party-dashboard"
		writer=$(password)
		echo "$party:$writer" >"secrets/$party-influx"
		cat >>secrets/influx.iql <<-END
			CREATE DATABASE $party
			CREATE USER $party WITH PASSWORD '$writer'
			GRANT WRITE ON $party TO $party
			GRANT READ ON $party TO grafana
		END
	done
	cat >.env <<-END
		WORKER_USER=$owner
		INFLUX_ADMIN_PASSWORD=$(password)
		INFLUX_GRAFANA_PASSWORD=$reader
		GRAFANA_ADMIN_PASSWORD=$(password)
	END
fi

[ "$(id -u)" != 0 ] || chown -R "$owner" secrets
