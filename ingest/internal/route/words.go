package route

import (
	"regexp"
	"slices"
	"strings"
	"unicode"
)

var (
	// What follows one of these segments is a key, or the name of a person or a customer.
	secretWord = regexp.MustCompile(`(?i)token|secret|passw|reset|session|invite|verify|confirm|unsubscribe|^((api|access|licen[sc]e)[_-]?)?keys?$|^(web)?hooks?$`)
	personWord = regexp.MustCompile(`(?i)^(u|people|accounts|mailbox(es)?|(user(name)?|member|profile|customer|author|patient|employee|owner|tenant|org|organi[sz]ation|repo)s?)$`)
	// But these are no names.
	actionWord = regexp.MustCompile(`(?i)^(me|self|current|new|create|add|edit|update|delete|get|list|all|count|search|info|(log|sign)[_-]?(in|out|up)|` +
		`register|auth|profile|account|settings|preferences|password|avatar|dashboard|cart|(order|notification|message|detail)s?)$`)
)

// mayShow reports whether a segment is part of the program, going by itself and the one before.
func mayShow(previous, segment string) bool {
	return isWord(segment) && !secretWord.MatchString(previous) && (!personWord.MatchString(previous) || actionWord.MatchString(segment))
}

func isBreak(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) }

// isWord reports whether a segment reads like part of a program, not like an
// id, an address or a token.
func isWord(segment string) bool {
	const longest = 32
	if len(segment) > longest || strings.Count(segment, ".") > 1 || strings.Count(segment, "-") > 2 {
		return false
	}
	for i, r := range segment {
		switch {
		case unicode.IsLetter(r), r == '_', r == '-', r == '.':
		case unicode.IsDigit(r) && i > 0 && i == len(segment)-1:
		default:
			return false
		}
	}
	return !slices.ContainsFunc(strings.FieldsFunc(segment, isBreak), isCode)
}

// isCode reports whether a run of letters and digits looks made by a machine.
func isCode(word string) bool {
	var digits, capitals, small int
	for _, r := range word {
		switch {
		case unicode.IsDigit(r):
			digits++
		case unicode.IsUpper(r):
			capitals++
		default:
			small++
		}
	}
	isHex := len(word) >= 8 && strings.Trim(word, "0123456789abcdefABCDEF") == ""
	return isHex || digits > 3 || capitals > 4 && small > 0 || digits+capitals+small > 19 || isRandom(word)
}

// consonantPairs are those that are common in words, and where two words meet.
const consonantPairs = "bb bj bl br bs cc ch ck cl cr cs ct cz dd dg dl dm dr ds ff fl fr ft gg gh gl gn gr gs hb hl hm hn hr ht kl kn ks kt " +
	"lb lc ld lf lk ll lm lp ls lt lv mb ml mm mp ms nc nd nf ng nk nl nn ns nt nv nz pd pf ph pl pp pr ps pt rb rc rd rf rg rk rl rm rn " +
	"rp rr rs rt rv rw rz sc sh sk sl sm sn sp sq ss st sw sz tb tc td tf th tl tm tp tr ts tt tw tz wh wl wn wr ws xc xp xt"

// oddPairs have a vowel, and are rare all the same.
const oddPairs = "qa qe qi qo qy aq iq oq uq yq ii iy uu uw uy yy yj jy xy yx vy wu"

// isRandom reports whether a word cannot be spoken, as a key of letters alone.
func isRandom(word string) bool {
	const shortest = 10 // letters; abbreviations such as xmlrpc are shorter
	if len(word) < shortest {
		return false
	}
	word = strings.ToLower(word)
	isConsonant := func(c byte) bool { return c >= 'a' && c <= 'z' && !strings.ContainsRune("aeiouy", rune(c)) }
	odd := 0
	for i := 1; i < len(word); i++ {
		pair := word[i-1 : i+1]
		if isConsonant(pair[0]) && isConsonant(pair[1]) && !strings.Contains(consonantPairs, pair) || strings.Contains(oddPairs, pair) {
			odd++
		}
	}
	return odd >= 3 // random letters have four such pairs in ten, and words hardly one
}
