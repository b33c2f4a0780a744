package accesslog

import "strings"

// nextField cuts off a word, or text in quotes or brackets, without those.
func nextField(text string) (field, rest string) {
	for text != "" && (text[0] == ' ' || text[0] == '\t') {
		text = text[1:]
	}
	if text == "" {
		return "", ""
	}
	closer := byte(']')
	switch text[0] {
	case '"':
		closer = '"'
	case '[':
	default:
		for i := range len(text) {
			if text[i] == ' ' || text[i] == '\t' {
				return text[:i], text[i+1:]
			}
		}
		return text, ""
	}
	for from := 1; ; {
		i := strings.IndexByte(text[from:], closer)
		if i < 0 {
			return text[1:], ""
		}
		if i += from; !isEscaped(text[:i]) {
			return text[1:i], text[i+1:]
		}
		from = i + 1
	}
}

// isEscaped reports whether text ends in an odd number of backslashes.
func isEscaped(text string) bool {
	escaped := false
	for i := len(text) - 1; i >= 0 && text[i] == '\\'; i-- {
		escaped = !escaped
	}
	return escaped
}

func fields(text string) []string {
	var all []string
	for text = strings.TrimSpace(text); text != ""; {
		var field string
		field, text = nextField(text)
		all = append(all, field)
	}
	return all
}

// nthField counts from 1.
func nthField(text string, n int) (field string) {
	for range min(n, len(text)) {
		field, text = nextField(text)
	}
	return field
}

// lastField is the last word of text, without quotes.
func lastField(text string) string {
	text = strings.TrimRight(text, " ")
	return strings.Trim(text[strings.LastIndexByte(text, ' ')+1:], `"`)
}

func isWhole(field string) bool { return field != "" && strings.Trim(field, "0123456789") == "" }

// labelled finds the value of label=value or label:value. In quotes, the label must come first.
func labelled(tail, label string) string {
	for tail != "" {
		tail = strings.TrimLeft(tail, " \t")
		if value, found := strings.CutPrefix(strings.TrimPrefix(tail, `"`), label); found && value != "" && (value[0] == '=' || value[0] == ':') {
			value, _ = nextField(value[1:])
			return strings.TrimSuffix(value, `"`)
		}
		_, tail = nextField(tail)
	}
	return ""
}

// evidentTime finds the first field like 0.012, 12ms or 12.345 ms.
func evidentTime(tail string) string {
	const longest = len("99999.999") // $msec has three decimals too
	for tail != "" {
		before := tail
		var field string
		field, tail = nextField(tail)
		n := len(field)
		if n == 0 || n > longest || field[0]-'0' > 9 {
			continue
		}
		if field[n-1] != 's' && (n <= 4 || field[n-4] != '.') && !strings.HasPrefix(tail, "ms") {
			continue // saves reading the length
		}
		switch _, unit := decimal(field); {
		case unit == "" && (tail == "ms" || strings.HasPrefix(tail, "ms ")):
			return strings.TrimSpace(before[:len(before)-len(tail)+len("ms")])
		case unit == "" && n > 4 && field[n-4] == '.', unit == "ms", unit == "s", unit == "us", unit == "µs":
			return field
		}
	}
	return ""
}
