package spans

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"iter"
	"regexp"
	"strconv"
	"strings"

	"google.golang.org/protobuf/encoding/protowire"

	"github.com/headroom/headroom/ingest/internal/trace"
)

// The numbers of the fields that are read, from OpenTelemetry's trace.proto and common.proto.
const (
	resourceField, scopeSpansField, oldScopeSpansField = 1, 2, 1000 // of ResourceSpans
	resourceAttributesField                            = 1
	spansField                                         = 2 // of ScopeSpans

	traceIDField, spanIDField, parentField, nameField, kindField = 1, 2, 4, 5, 6 // of Span
	startField, endField, attributesField, statusField           = 7, 8, 9, 15

	codeField, errorCode              = 3, 2 // of Status
	keyField, valueField, stringField = 1, 2, 1
)

// groupTag comes before each ResourceSpans: field 1, with a length.
const groupTag = '\n'

// maxGroup is the size in bytes of the largest ResourceSpans, which is held whole; by judgement.
const maxGroup = 64 << 20

// spanIDs are the fields of a trace id and a span id, with all bytes made ASCII. The Collector writes fields in reverse.
var spanIDs = regexp.MustCompile(`(?s)\n\x10.{16}\x12\x08|\x12\x08.{8}\n\x10`)

func isProtobuf(head string) bool {
	if !strings.HasPrefix(head, string(groupTag)) || !strings.Contains(head, "\x12\x08") {
		return false
	}
	ascii := []byte(head)
	for i, c := range ascii {
		ascii[i] = min(c, 0x7f)
	}
	return spanIDs.Match(ascii)
}

// isFramed reports whether head starts as the Collector's file exporter writes protobuf, or anything
// that it compresses with zstd: each message after its length in four bytes.
func isFramed(head string) bool {
	const length, zstdMagic = 4, "\x28\xb5\x2f\xfd"
	return len(head) > length && head[0] <= maxGroup>>24 && (isProtobuf(head[length:]) || strings.HasPrefix(head[length:], zstdMagic))
}

// frames takes out the lengths. Messages end to end are one message, in protobuf as in zstd.
type frames struct {
	from io.Reader
	left uint32 // bytes of the present message
}

func (f *frames) Read(p []byte) (int, error) {
	for f.left == 0 {
		if err := binary.Read(f.from, binary.BigEndian, &f.left); errors.Is(err, io.ErrUnexpectedEOF) {
			return 0, io.EOF
		} else if err != nil {
			return 0, err
		}
	}
	n, err := f.from.Read(p[:min(int64(len(p)), int64(f.left))])
	f.left -= uint32(n)
	return n, err
}

// readProtobuf reads one ResourceSpans at a time. Their numbers stand in for those of lines.
func readProtobuf(r io.Reader, c *collector) error {
	in := bufio.NewReader(r)
	var group bytes.Buffer
	for n := 1; ; n++ {
		tag, err := in.ReadByte()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		size, err := binary.ReadUvarint(in)
		if group.Reset(); err == nil && (tag != groupTag || size > maxGroup) {
			return fmt.Errorf("batch %d of the protobuf is damaged, or larger than the limit of %d MB; export it again, in smaller batches", n, maxGroup>>20)
		} else if err == nil {
			_, err = io.CopyN(&group, in, int64(size))
		}
		if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
			c.out.Skip(n)
			return nil
		} else if err != nil {
			return err
		}
		if err := (&batch{collector: c, number: n}).read(group.Bytes()); err != nil {
			return err
		}
	}
}

// A batch is a ResourceSpans that is being read.
type batch struct {
	*collector
	number    int
	isDamaged bool
}

func (b *batch) read(message []byte) error {
	service := ""
	for resource := range b.messages(message, resourceField) {
		for attribute := range b.messages(resource, resourceAttributesField) {
			if key, value := b.attribute(attribute); key == serviceKey {
				service = value
			}
		}
	}
	for _, field := range [...]protowire.Number{scopeSpansField, oldScopeSpansField} {
		for scope := range b.messages(message, field) {
			for span := range b.messages(scope, spansField) {
				if err := b.add(b.span(span), service); err != nil {
					return err
				}
			}
		}
	}
	if b.isDamaged {
		b.out.Skip(b.number)
	}
	return nil
}

func (b *batch) span(message []byte) found {
	var (
		s    trace.Span
		name string
		tags tags
	)
	id := func(f field) trace.ID { return trace.NewID(hex.EncodeToString(f.bytes)) }
	for f := range b.fields(message) {
		switch f.number {
		case traceIDField:
			s.Trace = id(f)
		case spanIDField:
			s.ID = id(f)
		case parentField:
			s.Parent = id(f)
		case nameField:
			name = string(f.bytes)
		case kindField:
			s.Kind = kindOf(strconv.FormatUint(f.integer, 10))
		case startField:
			s.Start = int64(f.integer)
		case endField:
			s.End = int64(f.integer)
		case attributesField:
			tags.set(b.attribute(f.bytes))
		case statusField:
			for f := range b.fields(f.bytes) {
				s.Failed = s.Failed || f.number == codeField && f.integer == errorCode
			}
		}
	}
	s.Interval = otlpInterval(s.Start, s.End)
	return newFound(b.number, s, name, &tags)
}

// attribute has no value unless that is a string.
func (b *batch) attribute(message []byte) (key, value string) {
	for text := range b.messages(message, keyField) {
		key = string(text)
	}
	for anyValue := range b.messages(message, valueField) {
		for text := range b.messages(anyValue, stringField) {
			value = string(text)
		}
	}
	return key, value
}

// A field has bytes or an integer, by its type.
type field struct {
	number  protowire.Number
	bytes   []byte
	integer uint64
}

// fields yields those of a message, up to any damage.
func (b *batch) fields(message []byte) iter.Seq[field] {
	return func(yield func(field) bool) {
		for rest := message; len(rest) > 0; {
			number, wireType, size := protowire.ConsumeField(rest)
			if size < 0 {
				b.isDamaged = true
				return
			}
			_, _, tagSize := protowire.ConsumeTag(rest)
			f := field{number: number}
			switch value := rest[tagSize:size]; wireType {
			case protowire.BytesType:
				f.bytes, _ = protowire.ConsumeBytes(value)
			case protowire.VarintType:
				f.integer, _ = protowire.ConsumeVarint(value)
			case protowire.Fixed64Type:
				f.integer, _ = protowire.ConsumeFixed64(value)
			}
			if rest = rest[size:]; !yield(f) {
				return
			}
		}
	}
}

// messages yields the bytes of each field with a number.
func (b *batch) messages(message []byte, number protowire.Number) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		for f := range b.fields(message) {
			if f.number == number && !yield(f.bytes) {
				return
			}
		}
	}
}
