package network

import (
	"maps"
	"reflect"
	"slices"
	"testing"
)

func plain() *Network {
	return &Network{
		Stations: []Station{{Name: "cpu", Units: 2, Host: NoHost}},
		Classes:  []Class{{Name: "web", Population: 3, CV: 1}},
	}
}

// Whoever adds a field must give it a feature, or claim here that every solver has it.
func TestEveryFieldShowsInTheFeatures(t *testing.T) {
	common := []string{
		"Network.Stations", "Network.Classes", "Station.Name", "Class.Name", "Class.Demands", "Class.Visits",
		"Class.Rate",                    // only with Open
		"Routing.Start", "Routing.Next", // only with Class.Routing
	}
	for _, part := range []func(*Network) reflect.Value{
		func(n *Network) reflect.Value { return reflect.ValueOf(n).Elem() },
		func(n *Network) reflect.Value { return reflect.ValueOf(&n.Stations[0]).Elem() },
		func(n *Network) reflect.Value { return reflect.ValueOf(&n.Classes[0]).Elem() },
		func(n *Network) reflect.Value {
			n.Classes[0].Routing = &Routing{}
			return reflect.ValueOf(n.Classes[0].Routing).Elem()
		},
	} {
		owner := part(plain()).Type()
		for field := range owner.Fields() {
			name, net := owner.Name()+"."+field.Name, plain()
			if slices.Contains(common, name) {
				continue
			}
			value, before := part(net).FieldByIndex(field.Index), net.Features()
			if disturb(value); net.Features() == before {
				t.Errorf("%s does not show in the features, so a solver that ignores it would not refuse it", name)
			}
		}
	}
}

// disturb gives a field a value that it has nowhere in the plain network.
func disturb(v reflect.Value) {
	switch kind := v.Kind(); {
	case kind == reflect.Bool:
		v.SetBool(true)
	case v.CanInt() && v.Int() == 2:
		v.SetInt(1)
	case v.CanInt():
		v.SetInt(2)
	case v.CanUint():
		v.SetUint(2)
	case v.CanFloat():
		v.SetFloat(0.5)
	case kind == reflect.String:
		v.SetString("other")
	case kind == reflect.Slice:
		v.Set(reflect.MakeSlice(v.Type(), 1, 1))
	case kind == reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
	case kind == reflect.Struct:
		for _, field := range v.Fields() {
			disturb(field)
		}
	}
}

func TestEachFeatureIsFoundAndNamed(t *testing.T) {
	type change = func(*Station, *Class)
	cases := map[Features]struct {
		change change
		want   string
	}{
		Processors:            {func(*Station, *Class) {}, "the processor cpu"},
		Channels:              {func(s *Station, _ *Class) { s.Discipline = FCFS }, "the channel cpu"},
		Delays:                {func(s *Station, _ *Class) { s.Discipline = Delay }, "the delay cpu"},
		Locks:                 {func(s *Station, _ *Class) { s.Discipline = Lock }, "the lock cpu"},
		Pools:                 {func(*Station, *Class) {}, "cpu.count=2"},
		SeparateQueues:        {func(s *Station, _ *Class) { s.Separate = true }, "cpu.pooled=false"},
		Contention:            {func(s *Station, _ *Class) { s.Contention = 0.1 }, "cpu.contention or crowding"},
		Thrashing:             {func(s *Station, _ *Class) { s.Thrashing = 0.1 }, "cpu.thrashing"},
		RateTables:            {func(s *Station, _ *Class) { s.Rates = []float64{1} }, "cpu.rates"},
		Background:            {func(s *Station, _ *Class) { s.Background = 0.1 }, "cpu.background above 0"},
		HostedLocks:           {func(s *Station, _ *Class) { s.Host = 0 }, "cpu.processor"},
		WaitStrategy:          {func(s *Station, _ *Class) { s.Strategy = Wait }, "cpu.strategy=wait"},
		SpinStrategy:          {func(s *Station, _ *Class) { s.Strategy = Spin }, "cpu.strategy=spin"},
		SwitchCosts:           {func(s *Station, _ *Class) { s.SwitchCost = 0.1 }, "cpu.switch_cost"},
		OpenArrivals:          {func(_ *Station, c *Class) { c.Open = true }, "web.rate"},
		ThinkTimes:            {func(_ *Station, c *Class) { c.Think = 1 }, "web.think"},
		FractionalPopulations: {func(_ *Station, c *Class) { c.Population = 2.5 }, "a fractional number of jobs or users in web"},
		Limits:                {func(_ *Station, c *Class) { c.Limit = 2 }, "web.max_mpl"},
		Variability:           {func(_ *Station, c *Class) { c.CV = 0 }, "web.variability other than 1"},
		RoutingTables:         {func(_ *Station, c *Class) { c.Routing = &Routing{} }, "web.routing"},
	}
	var all Features
	for _, feature := range slices.Sorted(maps.Keys(cases)) {
		all |= feature
		net, c := plain(), cases[feature]
		c.change(&net.Stations[0], &net.Classes[0])
		if got := net.Beyond(Core &^ feature); got != c.want {
			t.Errorf("a solver without the feature is told %q, want %q", got, c.want)
		}
		if got := net.Beyond(Core); got != "" {
			t.Errorf("a solver with the feature is told %q", got)
		}
	}
	if all != Core {
		t.Errorf("Core is %b, want %b; a new feature belongs in the lists of the solvers that have it", Core, all)
	}
}
