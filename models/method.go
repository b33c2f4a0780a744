package models

import (
	"slices"
	"strings"
)

// A Method is a way to solve a site.
type Method string

// The general methods.
const (
	Auto        Method = "auto" // exact where that is cheap, else the best approximation
	Exact       Method = "exact"
	Approximate Method = "approximate"
	Simulate    Method = "simulate"
)

// The papers, exactly as published. Each refuses a site that it does not cover.
const (
	FiniteRoom       Method = "finite-room"       // Miyazaki, Tomita, Noguchi and Oizumi
	SerialPrograms   Method = "serial-programs"   // King, Smith and Wladawsky (1974)
	ClassComposition Method = "class-composition" // Menascé and Almeida (1981)
	JobMix           Method = "job-mix"           // Palacios (1972)
)

// Methods lists every method.
func Methods() []Method {
	return []Method{Auto, Exact, Approximate, Simulate, FiniteRoom, SerialPrograms, ClassComposition, JobMix}
}

// ParseMethod reads the name of a method.
func ParseMethod(text string) (Method, error) {
	if m := Method(strings.ToLower(strings.TrimSpace(text))); slices.Contains(Methods(), m) {
		return m, nil
	}
	return "", unknownMethod(text)
}

func unknownMethod(text string) error {
	var names []string
	for _, m := range Methods() {
		names = append(names, string(m))
	}
	return UnknownWord("method", text, names)
}
