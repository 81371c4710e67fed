// Package accounts generates the NATS accounts and users that keep the utility, the
// aggregator and the devices apart. docs/operating/accounts.md describes them.
//
// The parties don't share an account, because whoever may use an account's JetStream
// API can copy or redirect any stream in it.
//
// Only these subjects pass between the accounts. A fleet is gated if its feeder's coordination is gate or both.
//
//	UTILITY    to AGGREGATOR  constraint sets, blocking, and a gated fleet's commands and shadow commands
//	AGGREGATOR to UTILITY     requests
//	DEVICES    to UTILITY     flexibility
//	DEVICES    to AGGREGATOR  the gateways' other telemetry
//	UTILITY    to DEVICES     a gated fleet's commands
//	AGGREGATOR to DEVICES     every other command, and triggers
//
// A feeder's meters log in to the utility's account, the market to the aggregator's, and gateways to that of the
// devices. The generated file lists each user's subjects. Making it takes no secret and no feeder's file.
//
// This package serves the gridloop command, and is not meant for other programs.
package accounts

import (
	"os"
	"path/filepath"

	"github.com/gridloop/gridloop/config"
)

// File is the name of the file that a nats-server configuration includes.
const File = "accounts.conf"

// Write puts the accounts for c into dir, as File and a password file for each user. It
// keeps the passwords that are there already, and returns the users' names.
func Write(c config.Config, dir string) ([]string, error) {
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return nil, err
	}
	if err := os.MkdirAll(filepath.Join(dir, passwordDir), 0o700); err != nil {
		return nil, err
	}
	all := users(c)
	names := make([]string, len(all))
	for i, u := range all {
		hash, err := hashedPassword(dir, u.name)
		if err != nil {
			return nil, err
		}
		all[i].hash, names[i] = hash, u.name
	}
	return names, replace(filepath.Join(dir, File), render(all, crossings(c)), 0o644)
}

// replace writes a file so that no reader, such as a reloading server, sees half of it.
func replace(path, text string, mode os.FileMode) error {
	staged := path + ".new"
	if err := os.WriteFile(staged, []byte(text), mode); err != nil {
		return err
	}
	return os.Rename(staged, path)
}
