package configs

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/headroom/headroom/calibrate"
	"github.com/headroom/headroom/models"
)

// This file reads what a site file says of its measurements' requests.

func (b *builder) busyPeriod(value scalar) calibrate.BusyPeriod {
	period, err := calibrate.ParseBusyPeriod(value.Text)
	b.fail(value.Line, err)
	return period
}

// sampling reads 10%, 0.1 or 1/10. It is 0 if it was left out.
func (b *builder) sampling(value scalar) float64 {
	if !value.given() {
		return 0
	}
	share, err := models.Utilization.ParseNumber(value.Text)
	if every, ok := strings.CutPrefix(value.Text, "1/"); ok {
		share, err = strconv.ParseFloat(strings.TrimSpace(every), 64)
		share = 1 / share
	}
	if err != nil || !(share > 0 && share <= 1) {
		b.fail(value.Line, fmt.Errorf("sampling: %.40q is no share of the requests; write one such as 10%%, 0.1 or 1/10", value.Text))
	}
	return share
}
