package bag

import (
	"slices"
	"sort"
	"time"
)

// pairCommands gives each step the command that answered it, as entry number
// entry of U. Few commands have stamps, so it goes by when they were logged. A
// step with no command, or with two that differ, is left without, unless commands
// come several times a period: then it gets their mean.
func pairCommands(steps []Step, entry int, commands []event, log *Log) {
	if len(steps) < 2 || len(commands) == 0 {
		return
	}
	interval := median(len(steps)-1, func(i int) time.Duration { return steps[i+1].logTime - steps[i].logTime })
	fast := len(commands) > 1 && usualInterval(commands) < interval*2/3
	var pairs []pair
	if fast {
		pairs = pairByPeriod(steps, commands, interval)
	} else {
		pairs = inOrder(pairByLatency(steps, commands, interval))
	}
	answers := make([][]float64, len(steps))
	for _, p := range pairs {
		if 0 <= p.step && p.step < len(steps) {
			answers[p.step] = append(answers[p.step], p.command)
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

type pair struct {
	step    int
	command float64
}

// pairByPeriod gives each step the commands logged between it and the next.
func pairByPeriod(steps []Step, commands []event, interval time.Duration) (pairs []pair) {
	for _, command := range commands {
		i := stepBefore(steps, command.logTime)
		if late := command.logTime - steps[i].logTime; late >= 0 && (late < interval || !endsRun(steps, i)) {
			pairs = append(pairs, pair{i, command.value})
		}
	}
	return pairs
}

// pairByLatency gives each command to the step that it follows by most nearly
// the usual latency, unless it falls into a gap.
func pairByLatency(steps []Step, commands []event, interval time.Duration) (pairs []pair) {
	latency := median(len(commands), func(i int) time.Duration {
		return commands[i].logTime - steps[stepBefore(steps, commands[i].logTime)].logTime
	})
	for _, command := range commands {
		due := command.logTime - latency
		i := nearestStep(steps, due)
		inGap := due < steps[0].logTime || endsRun(steps, stepBefore(steps, due))
		if !inGap || (due-steps[i].logTime).Abs() < interval/2 {
			pairs = append(pairs, pair{i, command.value})
		}
	}
	return pairs
}

func endsRun(steps []Step, i int) bool { return i+1 == len(steps) || steps[i+1].AfterGap }

// inOrder corrects the pairs by counting. A busy recorder logs topics out of
// step, by several periods under a fast simulator, but each topic in order. So a
// step's number less its command's changes only where one of them was lost. A
// running median keeps such changes and removes the rest. Where a change and
// disorder come together, the count is in doubt too, and the pairs are dropped.
func inOrder(pairs []pair) (corrected []pair) {
	const reach = 32
	offsets, usual := make([]int, len(pairs)), make([]int, len(pairs))
	for j, p := range pairs {
		offsets[j] = p.step - j
	}
	for j := range pairs {
		half := min(reach, j, len(pairs)-1-j)
		usual[j] = median(2*half+1, func(k int) int { return offsets[j-half+k] })
	}
	for j, p := range pairs {
		from, to := max(0, j-reach), min(len(pairs), j+reach+1)
		around := usual[from:to]
		if slices.Equal(around, offsets[from:to]) || slices.Min(around) == slices.Max(around) {
			corrected = append(corrected, pair{j + usual[j], p.command})
		}
	}
	return corrected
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
func median[T ~int | ~int64](count int, value func(int) T) T {
	if count < 1 {
		return 0
	}
	values := make([]T, count)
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
