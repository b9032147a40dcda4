//go:build ros

package main

import (
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"math"
	"os"
	"strconv"

	"drinc/msgs"
)

// auditRecord has the designer save its record, and holds every row against what the stage sent.
// Rows of one run must be neighbouring steps, or a window could span a gap.
func (l *lab) auditRecord(s *stage) error {
	rows, err := l.savedRecord()
	if err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	lastRun, lastStep, lost := 0.0, 0, 0
	for i, row := range rows {
		step := int(math.Round(row["time"]/period.Seconds())) - 1
		_, measured := row["y1"]
		if !measured {
			lost++
		}
		switch {
		case step < 0 || step >= len(s.samples) || measured && s.samples[step] != (sample{row["y1"], row["x1"], row["x2"]}):
			return fmt.Errorf("row %d of the record was never sent: %v", i+1, row)
		case row["run"] == lastRun && step != lastStep+1:
			return fmt.Errorf("run %v of the record jumps from step %d to %d", lastRun, lastStep, step)
		}
		lastRun, lastStep = row["run"], step
	}
	fmt.Printf("the record has %d of %d steps, %d of them lost, in %v runs: each row is as sent, and no run spans a gap\n", len(rows), len(s.samples), lost, lastRun)
	return nil
}

func (l *lab) savedRecord() ([]map[string]float64, error) {
	ctx, cancel := context.WithTimeout(l.ctx, patience)
	defer cancel()
	reply, err := l.saves.Call(ctx, &msgs.TriggerRequest{})
	if err != nil {
		return nil, err
	}
	if !reply.Success {
		return nil, errors.New(reply.Message)
	}
	file, err := os.Open(reply.Message)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	lines, err := csv.NewReader(file).ReadAll()
	if err != nil {
		return nil, err
	}
	var rows []map[string]float64
	for _, line := range lines[1:] {
		row := map[string]float64{}
		for i, cell := range line {
			if cell == "" {
				continue
			}
			if row[lines[0][i]], err = strconv.ParseFloat(cell, 64); err != nil {
				return nil, err
			}
		}
		rows = append(rows, row)
	}
	return rows, nil
}
