package dnp3

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestChecksumMatchesTheCataloguedValue(t *testing.T) {
	if got := checksum([]byte("123456789")); got != 0xea82 {
		t.Errorf("got %#x", got)
	}
}

// masterFrames returns the frames in which master 1 sends a request to outstation 10.
func masterFrames(request []byte) (frames []frame) {
	for r := bytes.NewReader((&link{address: 1}).frames(request, 10)); r.Len() > 0; {
		f, err := readFrame(r)
		if err != nil {
			panic(err)
		}
		f.control |= fromMaster
		frames = append(frames, f)
	}
	return frames
}

func joined(l *link, frames []frame) (request []byte) {
	for _, f := range frames {
		_, request, _ = l.receive(f)
	}
	return request
}

func TestAMessageOfAnyLengthSurvivesItsFrames(t *testing.T) {
	random := rand.NewChaCha8([32]byte{})
	for size := 1; size <= maxMessage+300; size += 7 {
		message := make([]byte, size)
		_, _ = random.Read(message)
		got := joined(&link{address: 10}, masterFrames(message))
		if size <= maxMessage && !bytes.Equal(got, message) || size > maxMessage && got != nil {
			t.Fatalf("%d bytes came as %d", size, len(got))
		}
	}
}

func TestARequestThatLacksASegmentIsDropped(t *testing.T) {
	l, frames := &link{address: 10}, masterFrames(make([]byte, 700))
	for lost := range frames[:2] {
		if got := joined(l, slices.Delete(slices.Clone(frames), lost, lost+1)); got != nil {
			t.Errorf("without segment %d, got %d bytes", lost, len(got))
		}
	}
	if got := joined(l, frames); len(got) != 700 {
		t.Errorf("afterwards, got %d bytes", len(got))
	}
}

func TestEveryDamagedBitIsNoticed(t *testing.T) {
	encoded := masterFrames(make([]byte, 40))[0].appendTo(nil)
	for bit := range 8 * len(encoded) {
		damaged := slices.Clone(encoded)
		damaged[bit/8] ^= 1 << (bit % 8)
		if _, err := readFrame(bytes.NewReader(damaged)); err == nil {
			t.Errorf("bit %d went unnoticed", bit)
		}
	}
}

func TestTheLinkAnswersItsOwnFrames(t *testing.T) {
	l, segment := &link{address: 10}, []byte{firstSegment | lastSegment, 0xc0, 1}
	for i, c := range []struct {
		control, answer byte
		delivered       bool
	}{
		{requestLinkStatus, linkStatus, false},
		{resetLink, linkAck, false},
		{confirmedData | countBit, linkAck, true},
		{confirmedData | countBit, linkAck, false}, // a repeat
		{confirmedData, linkAck, true},
		{7, linkNotSupported, false},
	} {
		answer, request, err := l.receive(frame{control: fromMaster | primary | c.control, destination: 10, source: 1, data: segment})
		want := frame{control: c.answer, destination: 1, source: 10}.appendTo(nil)
		if err != nil || !bytes.Equal(answer, want) || c.delivered != (request != nil) {
			t.Errorf("frame %d: answer % x, request % x, error %v", i, answer, request, err)
		}
	}
}

func TestFramesForOthersAreIgnoredOnceTheMasterHasCalledThisOutstation(t *testing.T) {
	l := &link{address: 10}
	for i, c := range []struct {
		destination       uint16
		answered, refused bool
	}{{0xffff, false, false}, {11, false, true}, {10, true, false}, {11, false, false}} {
		answer, _, err := l.receive(frame{control: fromMaster | primary | requestLinkStatus, destination: c.destination})
		if c.answered != (answer != nil) || c.refused != (err != nil) {
			t.Errorf("frame %d: answer % x, error %v", i, answer, err)
		}
	}
}

func FuzzFrames(f *testing.F) {
	f.Add(masterFrames(setpoints(0, 1))[0].appendTo(nil))
	f.Add(frame{control: fromMaster | primary, destination: 10}.appendTo(nil))
	f.Fuzz(func(t *testing.T, stream []byte) {
		// Few inputs get past the checksums, so the input also serves as the content of frames.
		l := &link{address: 10}
		for piece := range slices.Chunk(stream, maxFrameData) {
			sent := frame{control: fromMaster | primary | piece[len(piece)-1], destination: 10, data: piece}
			got, err := readFrame(bytes.NewReader(sent.appendTo(nil)))
			_, request, _ := l.receive(got)
			if err != nil || !bytes.Equal(got.data, piece) || len(request) > maxMessage || len(l.partial) > maxMessage {
				t.Fatalf("% x came as % x: %v", piece, got.data, err)
			}
		}
		got, err := readFrame(bytes.NewReader(stream))
		if err == nil && !bytes.HasPrefix(stream, got.appendTo(nil)) {
			t.Errorf("% x was read as %+v", stream, got)
		}
	})
}
