package sysstat

import (
	"errors"
	"strings"

	"github.com/headroom/headroom/ingest/internal/record"
)

// Sar is the text that sar prints.
func Sar() record.Format {
	return record.Format{
		Name:   "sar",
		Detect: func(head string) bool { return tablesOf(head) == "sar" },
		Read: func(in *record.Input, out *record.File) error {
			return readTables(in, out, "record with: sar -u -d 10")
		},
	}
}

// Archive is the binary file of sar -o or /var/log/sa, whose layout changes
// between releases. Reading it fails with the command that converts it.
func Archive() record.Format {
	return record.Format{
		Name: "sar",
		Detect: func(head string) bool {
			// The magic number d596 in either byte order, raw or decoded as a Windows code page.
			for _, magic := range []string{"\x96\xd5", "\xd5\x96", "–Õ", "Õ–", "–Х", "Х–"} {
				if strings.HasPrefix(head, magic) {
					return strings.Contains(head, "\x00")
				}
			}
			return false
		},
		Read: func(*record.Input, *record.File) error {
			return record.Foreign(errors.New("this is a binary file of sysstat; on the machine that wrote it, " +
				"convert it with: sadf -d FILE -- -u -d > sar.csv"))
		},
	}
}
