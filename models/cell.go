package models

// A cell is where a Resource or Workload keeps a setting. Each holds a single
// pointer, so that making one allocates nothing.
type cell interface {
	get() (v Value, stated bool)
	put(Value) // the zero Value clears it, unless 0 counts as stated
}

// A floatCell leaves the default to 0.
type floatCell struct{ p *float64 }

func (c floatCell) get() (Value, bool) { return Value{Number: *c.p}, *c.p != 0 }
func (c floatCell) put(v Value)        { *c.p = v.Number }

// An intCell leaves the default to 0.
type intCell struct{ p *int }

func (c intCell) get() (Value, bool) { return Value{Number: float64(*c.p)}, *c.p != 0 }
func (c intCell) put(v Value)        { *c.p = int(v.Number) }

// A requiredCell is always stated, even as 0.
type requiredCell struct{ p *float64 }

func (c requiredCell) get() (Value, bool) { return Value{Number: *c.p}, true }
func (c requiredCell) put(v Value)        { *c.p = v.Number }

// An optionalCell leaves the default to nil, for a field where 0 says something else.
// It never writes through the pointer, which copies of a site share.
type optionalCell struct{ p **float64 }

func (c optionalCell) get() (Value, bool) { return Value{Number: valueOr(*c.p, 0)}, *c.p != nil }
func (c optionalCell) put(v Value)        { *c.p = new(v.Number) }

// A wordCell leaves the default to "".
type wordCell[T ~string] struct{ p *T }

func (c wordCell[T]) get() (Value, bool) { return Value{Word: string(*c.p)}, *c.p != "" }
func (c wordCell[T]) put(v Value)        { *c.p = T(v.Word) }

// A negatedCell keeps a setting that is true by default as its opposite.
type negatedCell struct{ p *bool }

func (c negatedCell) get() (Value, bool) { return Value{Word: "false"}, *c.p }
func (c negatedCell) put(v Value)        { *c.p = v.Word == "false" }

// unshare gives a cell its own copy of anything that it points at.
func unshare(c cell) {
	if v, stated := c.get(); stated {
		c.put(v)
	}
}
