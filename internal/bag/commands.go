package bag

import (
	"slices"
	"sort"
	"time"
)

// pairCommands gives each step the command that answered it, as entry number
// entry of U. Few commands have stamps, so it goes by when they were logged.
//
// A command belongs to the step that it follows by most nearly the usual
// latency. That also places one that the recorder got just before its
// measurement. A step with no command, or with two that differ, is left without.
// Commands that come several times a period are averaged over it instead.
func pairCommands(steps []Step, entry int, commands []event, log *Log) {
	if len(steps) < 2 || len(commands) == 0 {
		return
	}
	interval := median(len(steps)-1, func(i int) time.Duration { return steps[i+1].logTime - steps[i].logTime })
	fast := len(commands) > 1 && usualInterval(commands) < interval*2/3
	latency := median(len(commands), func(i int) time.Duration {
		return commands[i].logTime - steps[stepBefore(steps, commands[i].logTime)].logTime
	})
	answers := make([][]float64, len(steps))
	for _, command := range commands {
		i := stepBefore(steps, command.logTime)
		late := command.logTime - steps[i].logTime
		if !fast {
			i = nearestStep(steps, command.logTime-latency)
			late = (command.logTime - latency - steps[i].logTime).Abs() * 2
		}
		if late >= 0 && late < interval || !fast && i+1 < len(steps) && !steps[i+1].AfterGap && i > 0 {
			answers[i] = append(answers[i], command.value)
		}
	}
	for i, values := range answers {
		switch {
		case len(values) == 0:
		case slices.Min(values) == slices.Max(values):
			steps[i].U[entry] = values[0]
		case fast:
			steps[i].U[entry] = mean(values)
			log.note("commands change within a period; each step has their mean")
		}
	}
}

// stepBefore returns the last step logged at or before t, or else the first.
func stepBefore(steps []Step, t time.Duration) int {
	return max(0, sort.Search(len(steps), func(i int) bool { return steps[i].logTime > t })-1)
}

func nearestStep(steps []Step, t time.Duration) int {
	i := stepBefore(steps, t)
	if i+1 < len(steps) && steps[i+1].logTime-t < t-steps[i].logTime {
		return i + 1
	}
	return i
}

func usualInterval(events []event) time.Duration {
	return median(len(events)-1, func(i int) time.Duration { return events[i+1].logTime - events[i].logTime })
}

// median returns zero if there are no values.
func median(count int, value func(int) time.Duration) time.Duration {
	if count < 1 {
		return 0
	}
	values := make([]time.Duration, count)
	for i := range values {
		values[i] = value(i)
	}
	slices.Sort(values)
	return values[count/2]
}

func mean(values []float64) (sum float64) {
	for _, value := range values {
		sum += value
	}
	return sum / float64(len(values))
}
