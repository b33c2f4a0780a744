package perfmon

import (
	"regexp"
	"slices"
	"strings"
	"sync"

	"golang.org/x/text/encoding/charmap"
)

// A counter is a column's name, \\host\object(instance)\name, in English and lower case.
type counter struct {
	host, object, instance, name string
}

// The objects and counters that are read.
const (
	processor     = "processor"
	processorInfo = "processor information"
	physicalDisk  = "physicaldisk"
	logicalDisk   = "logicaldisk"

	processorTime = "% processor time"
	userTime      = "% user time"
	idleTime      = "% idle time"
	diskTime      = "% disk time"
)

var counterPath = regexp.MustCompile(`^(?:\\\\([^\\]+))?\\([^\\(]+)\((.*)\)\\([^\\]+)$`)

func parseCounter(cell string) (counter, bool) {
	match := counterPath.FindStringSubmatch(strings.TrimSpace(cell))
	if match == nil {
		return counter{}, false
	}
	return counter{match[1], english(match[2]), match[3], english(match[4])}, true
}

// translations lists, after each English name, those of Windows in other
// languages. The Chinese, Japanese and Korean editions use the English ones.
func translations() [][]string {
	return [][]string{
		{processor, "prozessor", "processeur", "procesador", "processador", "processore", "procesor", "процессор"},
		{
			processorInfo, "prozessorinformationen", "informations sur le processeur", "información del procesador",
			"informações do processador", "informazioni processore", "informacje o procesorze", "сведения о процессоре",
		},
		{physicalDisk, "physikalischer datenträger", "disque physique", "disco físico", "disco fisico", "dysk fizyczny", "fyzický disk", "физический диск"},
		{logicalDisk, "logischer datenträger", "disque logique", "disco lógico", "disco logico", "dysk logiczny", "logický disk", "логический диск"},
		{
			processorTime, "prozessorzeit (%)", "% temps processeur", "% de tiempo de procesador", "% tempo de processador",
			"% tempo processore", "percentage processortijd", "czas procesora (%)", "% času procesoru", "% času procesora",
			"% загруженности процессора",
		},
		{
			userTime, "benutzerzeit (%)", "% temps utilisateur", "% de tiempo de usuario", "% tempo de usuário", "% tempo de utilizador",
			"% работы в пользовательском режиме",
		},
		{
			idleTime, "leerlaufzeit (%)", "% d’inactivité", "% d'inactivité", "% de tiempo inactivo", "% tempo ocioso",
			"% tempo inativo", "% tempo inactivo", "% tempo inattività", "czas bezczynności (%)", "процент времени бездействия",
		},
	}
}

// dictionary gives the English name for the [essence] of each translation.
var dictionary = sync.OnceValue(func() map[string]string {
	english := map[string]string{}
	for _, names := range translations() {
		for _, name := range names {
			english[essence(name)] = names[0]
		}
	}
	return english
})

// english translates a name. It may have been decoded in the wrong code page,
// since the file does not say which it is in.
func english(name string) string {
	readings := []string{name}
	if raw, err := charmap.Windows1252.NewEncoder().String(name); err == nil && raw != name {
		for _, page := range []*charmap.Charmap{charmap.Windows1250, charmap.Windows1251, charmap.CodePage850} {
			if reading, err := page.NewDecoder().String(raw); err == nil {
				readings = append(readings, reading)
			}
		}
	}
	for _, reading := range readings {
		if known, ok := dictionary()[essence(reading)]; ok {
			return known
		}
	}
	return strings.ToLower(name)
}

// essence leaves out the case, the spaces and the words for "of", in which editions and releases
// differ: "% Tempo do Processador", "% tempo de processador", "% de tempo do processador".
func essence(name string) string {
	words := strings.Fields(strings.ToLower(name))
	return strings.Join(slices.DeleteFunc(words, func(word string) bool { return word == "de" || word == "do" || word == "del" }), "")
}
