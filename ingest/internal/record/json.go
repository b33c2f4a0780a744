package record

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"strings"
)

// StartsObject reports whether head is the start of a JSON object with all these keys, at any depth.
func StartsObject(head string, keys ...string) bool {
	if !strings.HasPrefix(strings.TrimSpace(head), "{") {
		return false
	}
	for _, key := range keys {
		if !strings.Contains(head, `"`+key+`"`) {
			return false
		}
	}
	return true
}

// Objects decodes the JSON objects of a file, to which a tool may have appended any number.
func Objects[T any](in *Input, visit func(line int, object *T)) error {
	text, err := in.All()
	if err != nil {
		return err
	}
	decoder := json.NewDecoder(bytes.NewReader(text))
	for line, counted := 1, 0; ; {
		start := len(text) - len(bytes.TrimLeft(text[decoder.InputOffset():], " \t\r\n"))
		line, counted = line+bytes.Count(text[counted:start], []byte("\n")), start
		var object T
		err := decoder.Decode(&object)
		if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
			return Errorf(line, "the JSON that starts here has an unexpected value at %.80q; use the file as the tool wrote it", wrong.Field)
		}
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return Errorf(line, "the JSON that starts here is damaged or cut short (%w); save it again", err)
		}
		visit(line, &object)
	}
}
