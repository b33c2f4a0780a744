// Package papers holds five published models exactly as their authors gave
// them, one to a file. Each refuses a network that its paper does not cover, and
// says what is in the way.
package papers
