# From the repository's root: docker build -f deploy/Dockerfile -t gridloop .
FROM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
RUN CGO_ENABLED=0 go build -trimpath -ldflags=-s -o /gridloop ./cmd/gridloop && mkdir /empty

FROM scratch
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build --chown=65532:65532 /empty /tmp
COPY --from=build --chown=65532:65532 /empty /var/lib/gridloop
COPY --from=build /gridloop /gridloop
USER 65532:65532
WORKDIR /var/lib/gridloop
ENTRYPOINT ["/gridloop"]
