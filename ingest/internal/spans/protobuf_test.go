package spans

import (
	"encoding/binary"
	"encoding/hex"
	"strings"
	"testing"

	"github.com/klauspost/compress/zstd"

	"github.com/headroom/headroom/ingest/internal/readertest"
)

// These are otlpWeb, otlpStock, and otlpWeb with a failed root, as the Collector's pdata v1.71 encodes them.
const (
	webHex = "0aa601128a01123f7a004180d61f9794f9bf17390040879694f9bf1730022a09474554202f636172742200120800000000000000a10a105b8efff798" +
		"038103d269b633813fc60c12457a00410052019794f9bf173980c4a59694f9bf1730032a0773617920227d5c220800000000000000a1120800000000" +
		"000000a20a105b8efff798038103d269b633813fc60c0a000a170a1512050a037765620a0c736572766963652e6e616d65"
	stockHex = "0a5d1240123c7a0041c0952d3896f9bf1739c08cf03796f9bf173002220800000000000000a2120800000000000000b10a105b8efff798038103d269" +
		"b633813fc60c0a000a190a1712070a0573746f636b0a0c736572766963652e6e616d65"
	failedHex = "0aa801128c0112417a0218024180d61f9794f9bf17390040879694f9bf1730022a09474554202f636172742200120800000000000000a10a105b8eff" +
		"f798038103d269b633813fc60c12457a00410052019794f9bf173980c4a59694f9bf1730032a0773617920227d5c220800000000000000a112080000" +
		"0000000000a20a105b8efff798038103d269b633813fc60c0a000a170a1512050a037765620a0c736572766963652e6e616d65"
)

func protobufCases() []readertest.Case {
	unhex := func(text string) string {
		message, _ := hex.DecodeString(text)
		return string(message)
	}
	frame := func(message string) string {
		return string(binary.BigEndian.AppendUint32(nil, uint32(len(message)))) + message
	}
	compressed := func(message string) string { return frame(string(zstd.EncodeTo(nil, []byte(message)))) }
	web, stock := unhex(webHex), unhex(stockHex)
	return []readertest.Case{
		{Name: "one message", Text: stock + web, Want: oneRequest},
		{Name: "the file exporter's", Text: frame(web) + frame(stock) + frame(web), Want: oneRequest},
		{Name: "compressed", Text: compressed(web) + compressed(stock), Want: oneRequest},
		{Name: "compressed JSON", Text: compressed(otlpWeb) + compressed(otlpStock), Want: oneRequest},
		{Name: "a failure", Text: unhex(failedHex), Want: "requests good 0 failed 1"},
		{Name: "cut short", Text: frame(web) + frame(stock)[:40], Want: webAlone + "skipped 1 from line 2"},
		{Name: "damaged", Text: web + strings.Repeat("\xff", 4) + stock, Fails: "batch 2 of the protobuf is damaged"},
		{Name: "past the limit", Text: web + "\n\xff\xff\xff\x7f", Fails: "limit of 64 MB"},
	}
}

func TestProtobuf(t *testing.T) { readertest.RunBinary(t, OTLP(), protobufCases()) }

func FuzzProtobuf(f *testing.F) { readertest.Fuzz(f, OTLP(), protobufCases()) }
