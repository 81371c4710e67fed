package accounts

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/crypto/bcrypt"
)

const (
	passwordDir = "passwords"

	// hashCost is bcrypt's lowest, about a millisecond. A slow hash adds nothing to 128
	// random bits, and a server pays for it at each of thousands of reconnections.
	hashCost = bcrypt.MinCost

	// A password must be long enough for hashCost, and no longer than bcrypt reads.
	minPassword, maxPassword = 20, 72
)

// PasswordFile returns the file in which Write keeps a user's password.
func PasswordFile(dir, user string) string { return filepath.Join(dir, passwordDir, user) }

// Password returns a user's password from a folder that Write has filled.
func Password(dir, user string) (string, error) {
	path := PasswordFile(dir, user)
	data, err := os.ReadFile(path)
	if err != nil {
		return "", err
	}
	password := strings.TrimRight(strings.TrimPrefix(string(data), "\ufeff"), "\r\n")
	if len(password) < minPassword || len(password) > maxPassword || strings.ContainsAny(password, "\r\n") {
		return "", fmt.Errorf("%s must hold one line of %d to %d characters; delete it to get a new password", path, minPassword, maxPassword)
	}
	return password, nil
}

// hashedPassword returns the hash of a user's password, which it makes if there is none.
func hashedPassword(dir, user string) (string, error) {
	password, err := Password(dir, user)
	if errors.Is(err, fs.ErrNotExist) {
		password = rand.Text()
		err = replace(PasswordFile(dir, user), password+"\n", 0o600)
	}
	if err != nil {
		return "", err
	}
	hash, err := bcrypt.GenerateFromPassword([]byte(password), hashCost)
	return string(hash), err
}
