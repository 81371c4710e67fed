package table

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
)

// ReadText returns a whole text file that need not be a table, decoded as
// [Open] would, with every line ending in "\n". It refuses a text longer than
// maxBytes.
func ReadText(path string, maxBytes int) (string, error) { return readTextWith(path, maxBytes, "") }

// ReadPaddedText is like [ReadText], but drops the zero bytes that some programs
// leave at the end of a line.
func ReadPaddedText(path string, maxBytes int) (string, error) {
	return readTextWith(path, maxBytes, "\x00")
}

func readTextWith(path string, maxBytes int, padding string) (string, error) {
	text, err := readText(path, maxBytes, padding)
	if err != nil {
		return "", fileError(path, err)
	}
	return text, nil
}

func readText(path string, maxBytes int, padding string) (string, error) {
	f, err := openRegular(path)
	if err != nil {
		return "", err
	}
	defer f.Close()
	tooLong := fmt.Errorf("the file is longer than %d MiB", maxBytes>>20)
	if info, err := f.Stat(); err == nil && info.Size() > int64(maxBytes) {
		return "", tooLong
	}
	r, err := decode(f)
	if err != nil {
		return "", err
	}
	data, err := io.ReadAll(io.LimitReader(r, int64(maxBytes)+1))
	switch {
	case err != nil:
		return "", damaged(err)
	case len(data) > maxBytes:
		return "", tooLong
	}
	lines := bufio.NewScanner(bytes.NewReader(data))
	lines.Buffer(nil, len(data)+1)
	lines.Split(scanLines)
	var text strings.Builder
	for lines.Scan() {
		line := bytes.TrimRight(lines.Bytes(), padding)
		if bytes.IndexByte(line, 0) >= 0 {
			return "", errors.New("this is binary data, not text")
		}
		text.WriteString(toUTF8(line))
		text.WriteByte('\n')
	}
	return text.String(), lines.Err()
}

func openRegular(path string) (*os.File, error) {
	switch info, err := os.Stat(path); {
	case err != nil:
		return nil, err
	case info.IsDir():
		return nil, errors.New("this is a folder, not a file")
	case !info.Mode().IsRegular():
		return nil, errors.New("this is a pipe or a device; save the data to a file first")
	case info.Size() > maxTableBytes:
		return nil, fmt.Errorf("the file is longer than %d GiB; split it", maxTableBytes>>30)
	}
	return os.Open(path)
}
