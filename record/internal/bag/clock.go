package bag

import (
	"math"
	"slices"
	"time"
)

// undoStalls moves back the messages that the recorder took longer over than those
// around them. Only differences count, so a publisher's clock may be off. A log on
// simulated time stays as it is: its times share nothing with those of publishing.
func (s *sink) undoStalls() {
	const reach = 200
	if clock := s.streams[clockTopic]; clock != nil && loggedOnClock(clock.events) {
		return
	}
	for _, stream := range s.streams {
		if stream.unpublished || math.Abs(median(stream.transits)) > float64(24*time.Hour) {
			continue
		}
		usual, message := runningMedian(stream.transits, reach), 0
		for i, e := range stream.events {
			if i > 0 && e.order != stream.events[i-1].order {
				message++
			}
			stream.events[i].logTime -= time.Duration(max(0, stream.transits[message]-usual[message]))
		}
	}
}

// loggedOnClock reports whether the recorder ran on simulated time. It may have
// logged each tick under the time of the one before.
func loggedOnClock(ticks []event) bool {
	onTick := 0
	for i, tick := range ticks {
		if tick.logTime == tick.stamp || tick.logTime == ticks[max(0, i-1)].stamp {
			onTick++
		}
	}
	return onTick > len(ticks)/2
}

// episodes cuts the events where the log time or /clock starts again.
func episodes(events []event) (parts [][]event) {
	start, tick := 0, time.Duration(math.MinInt64)
	for i, e := range events {
		if e.episode != events[start].episode || e.channel == clockChannel && e.stamp < tick {
			parts, start, tick = append(parts, events[start:i]), i, math.MinInt64
		}
		if e.channel == clockChannel {
			tick = e.stamp
		}
	}
	return append(parts, events[start:])
}

// onPlantTime moves an episode's log times to the clock that the plant ran by,
// which is /clock if there is one. It keeps the ticks only if every measurement
// has one of its own, since only then can a measurement overtake its tick.
func onPlantTime(events []event, simTime bool) []event {
	ticks, sensor := onChannel(events, clockChannel), onChannel(events, 0)
	isTick := func(e event) bool { return e.channel == clockChannel }
	if len(ticks) < 2 || len(sensor) < 2 || !simTime && !keepPace(ticks, sensor) {
		return slices.DeleteFunc(events, isTick)
	}
	// A recorder on simulated time knows nothing of the time between two ticks.
	onClock, everyStep := loggedOnClock(ticks), ticksEveryStep(ticks, sensor)
	last := len(ticks) - 1
	end := ticks[last].logTime + 2*(ticks[last].logTime-ticks[0].logTime)/time.Duration(last)
	kept, at := events[:0], -1
	for _, e := range events {
		if isTick(e) {
			at++
		}
		if at < 0 || e.logTime > end || isTick(e) && !everyStep {
			continue
		}
		since := e.logTime - ticks[at].logTime
		e.logTime = ticks[at].stamp
		if from, to := ticks[min(at, last-1)], ticks[min(at+1, last)]; !onClock && !everyStep && to.logTime > from.logTime {
			e.logTime += time.Duration(float64(since) * float64(to.stamp-from.stamp) / float64(to.logTime-from.logTime))
		}
		kept = append(kept, e)
	}
	return kept
}

// keepPace reports whether a clock advances as the sensor's time does. One that
// does not is somebody else's.
func keepPace(ticks, sensor []event) bool {
	elapsed := func(events []event) float64 { return float64(events[len(events)-1].time() - events[0].time()) }
	return math.Abs(elapsed(ticks)/elapsed(sensor)-1) < 0.1
}

// ticksEveryStep tells a simulator whose time moves only at a tick from one that
// publishes its clock now and then, as Gazebo Classic does.
func ticksEveryStep(ticks, sensor []event) bool {
	stamped, onTick := 0, 0
	for _, e := range sensor {
		if e.stamp > 0 {
			stamped++
			if _, found := slices.BinarySearchFunc(ticks, e.stamp, func(tick event, t time.Duration) int { return int(tick.stamp - t) }); found {
				onTick++
			}
		}
	}
	if stamped == 0 {
		return 10*len(ticks) >= 9*len(sensor)
	}
	return 10*onTick >= 9*stamped
}

// resolution returns how far apart the log times are if many messages share one,
// as they do on simulated time, and otherwise zero.
func resolution(events []event) time.Duration {
	var advances []time.Duration
	messages, shared := 0, 0
	for i := 1; i < len(events); i++ {
		apart := events[i].logTime - events[i-1].logTime
		if apart > 0 {
			advances = append(advances, apart)
		}
		if events[i].channel != clockChannel && events[i].order != events[i-1].order {
			messages++
			if apart == 0 {
				shared++
			}
		}
	}
	if shared <= messages/20 {
		return 0
	}
	return median(advances)
}

// sharpen refines coarse log times by the order of the file: a message came no
// earlier than the stamp of any measurement before it.
func (a *assembly) sharpen(events []event, resolution time.Duration) {
	earliest := time.Duration(math.MinInt64)
	for i := range events {
		e := &events[i]
		if e.channel != clockChannel && e.channel < a.firstCommand() && e.stamp > 0 && e.stamp <= e.logTime+2*resolution {
			earliest = max(earliest, e.stamp)
		}
		e.logTime = max(e.logTime, earliest)
	}
}

// onTimer returns when commands were sent, given coarse log times. Each was sent
// between its log time and the next, and a timer's even beat fixes where: some of
// its commands fall just after a log time. Commands with no such beat stay as logged.
func onTimer(commands, events []event) []time.Duration {
	const reach = 30
	logged, sent := make([]time.Duration, len(commands)), make([]time.Duration, len(commands))
	for j, command := range commands {
		logged[j] = command.logTime
	}
	if len(commands) <= 4*reach {
		return logged
	}
	// Spans far above the usual one hold a pause or a lost command.
	span := func(j int) time.Duration { return logged[j+2*reach] - logged[j] }
	usual, sum, count := quantile(0.5, len(logged)-2*reach, span), 0.0, 0.0
	for j := range len(logged) - 2*reach {
		if (span(j) - usual).Abs() <= usual/10 {
			sum, count = sum+float64(span(j)), count+1
		}
	}
	beat, fits := time.Duration(sum/count/(2*reach)), 0
	for j := range commands {
		sent[j] = logged[j]
		for i := max(0, j-reach); i < min(len(logged), j+reach+1); i++ {
			sent[j] = max(sent[j], logged[i]+time.Duration(j-i)*beat)
		}
		next, _ := slices.BinarySearchFunc(events, logged[j]+1, func(e event, t time.Duration) int { return int(e.logTime - t) })
		if next < len(events) && sent[j]-logged[j] < (events[next].logTime-logged[j])*39/40 {
			fits++
		} else {
			sent[j] = logged[j]
		}
	}
	if 10*fits < 9*len(commands) {
		return logged
	}
	return sent
}
