package record

import (
	"errors"
	"os"
	"os/signal"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"
)

var shape = Shape{Inputs: 1, Outputs: 1, States: 2}

// steps returns rows from to to of one run; every third lacks its state.
func steps(from, to int) (rows Rows) {
	for i := from; i < to; i++ {
		v := float64(i)
		row := Row{Stamp: time.Duration(i) * 20 * time.Millisecond, Run: 7, Index: uint64(i), U: []float64{-v}, Y: []float64{v / 3}}
		if i%3 != 0 {
			row.X = []float64{v, 0.5}
		}
		rows = append(rows, row)
	}
	return rows
}

func lengths(rows Rows) (lengths []int) {
	for run := range rows.Runs() {
		lengths = append(lengths, len(run))
	}
	return lengths
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t testing.TB, folder string, capacity int) (*Journal, Rows) {
	t.Helper()
	j, rows, err := OpenJournal(folder, shape, capacity)
	must(t, err)
	t.Cleanup(func() { _ = j.Close() })
	return j, rows
}

func write(j *Journal, rows Rows) error {
	for _, row := range rows {
		j.Append(row)
	}
	return j.Flush()
}

func wantStored(t *testing.T, folder string, capacity int, want Rows) {
	t.Helper()
	if _, got := open(t, folder, capacity); !reflect.DeepEqual(got, want) {
		t.Fatalf("read runs of %v rows, want %v, or their values differ", lengths(got), lengths(want))
	}
}

func TestFullRecordDropsTheOldestAndSplitsAtGaps(t *testing.T) {
	r := New(10)
	var snapshot Rows
	for i, row := range slices.Concat(steps(0, 4), steps(5, 9), steps(20, 27)) {
		r.Add(row)
		if i == 3 {
			snapshot = r.Rows()
		}
	}
	if got := lengths(r.Rows()); !slices.Equal(got, []int{3, 7}) || r.Runs() != 2 {
		t.Errorf("runs are %v, counted as %d", got, r.Runs())
	}
	if !reflect.DeepEqual(snapshot, steps(0, 4)) {
		t.Error("a snapshot changed")
	}
}

func TestJournalStaysBoundedOverRestarts(t *testing.T) {
	folder := t.TempDir()
	for i := range 20 {
		j, _ := open(t, folder, 80)
		must(t, write(j, steps(33*i, 33*(i+1))))
	}
	wantStored(t, folder, 80, steps(580, 660))
	if _, all := open(t, folder, 1000); len(all) > 90 {
		t.Errorf("%d rows are on disk for a capacity of 80", len(all))
	}
}

func TestKillAtAnyByteKeepsEveryWholeRow(t *testing.T) {
	whole := shape.header(format)
	for _, row := range steps(0, 3) {
		whole = shape.appendFrame(whole, row)
	}
	for cut := range len(whole) + 1 {
		rows, damaged, err := shape.parseSegment(whole[:cut])
		if want := steps(0, (cut-headerSize)/shape.frameSize()); err != nil || damaged > 0 || !reflect.DeepEqual(rows, want) {
			t.Fatalf("cut at %d: %d rows, %d damaged, %v", cut, len(rows), damaged, err)
		}
	}
}

func TestDamagedRowIsReportedAndSplitsTheRun(t *testing.T) {
	folder := t.TempDir()
	j, _ := open(t, folder, 1000)
	must(t, write(j, steps(0, 10)))
	_, err := j.file.WriteAt([]byte{0xff}, int64(headerSize+4*shape.frameSize()+30))
	must(t, err)
	_, rows, err := OpenJournal(folder, shape, 1000)
	if err == nil || !strings.Contains(err.Error(), "1 damaged") || !slices.Equal(lengths(rows), []int{4, 5}) {
		t.Errorf("got runs %v and %v", lengths(rows), err)
	}
}

func TestFullDiskIsReportedAndRecordingResumesBehindTheGap(t *testing.T) {
	folder := t.TempDir()
	j, _ := open(t, folder, 1000)
	must(t, write(j, steps(0, 5)))

	// A limit on file size cuts a write short just as a full disk does.
	var before syscall.Rlimit
	must(t, syscall.Getrlimit(syscall.RLIMIT_FSIZE, &before))
	signal.Ignore(syscall.SIGXFSZ)
	must(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: uint64(headerSize + 5*shape.frameSize() + 9), Max: before.Max}))
	full := write(j, steps(5, 10))
	must(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &before))

	if !errors.Is(full, syscall.EFBIG) {
		t.Errorf("got %v", full)
	}
	must(t, write(j, steps(10, 15)))
	wantStored(t, folder, 1000, slices.Concat(steps(0, 5), steps(10, 15)))
}

func TestClearedJournalHoldsOnlyWhatCameAfter(t *testing.T) {
	folder := t.TempDir()
	j, _ := open(t, folder, 40)
	must(t, write(j, steps(0, 30)))
	must(t, j.Clear())
	must(t, write(j, steps(30, 33)))
	wantStored(t, folder, 40, steps(30, 33))
}

func TestSegmentOfANewerFormatIsNamedAndKept(t *testing.T) {
	path := filepath.Join(t.TempDir(), "000000000000.rec")
	header := shape.header(format)
	header[len(magic)]++
	must(t, os.WriteFile(path, header, 0o600))
	j, _, err := OpenJournal(filepath.Dir(path), shape, 8)
	if !errors.Is(err, errNewerFormat) {
		t.Errorf("got %v", err)
	}
	must(t, errors.Join(write(j, steps(0, 50)), j.Close()))
	if kept, _ := os.ReadFile(path); !slices.Equal(kept, header) {
		t.Error("the newer file was changed")
	}
}

func TestStoredRecordOfFormat1StaysReadable(t *testing.T) {
	wantStored(t, "testdata/format1", 1000, slices.Concat(steps(0, 6), steps(8, 12)))
}

func TestStoredRecordOfFormat2KeepsItsLostRows(t *testing.T) {
	rows := steps(0, 6)
	rows[4].Y, rows[4].X = nil, nil
	wantStored(t, "testdata/format2", 1000, rows)

	folder := t.TempDir()
	j, _ := open(t, folder, 1000)
	must(t, write(j, rows))
	wantStored(t, folder, 1000, rows)
}

func FuzzSegmentYieldsOnlySoundRows(f *testing.F) {
	stored, err := os.ReadFile("testdata/format1/000000000000.rec")
	must(f, err)
	for _, seed := range [][]byte{stored, stored[:headerSize+11], stored[:5], stored[3:]} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		rows, _, _ := shape.parseSegment(data)
		if len(rows.Where(shape.Fits)) != len(rows) || len(rows)*shape.frameSize() > len(data) {
			t.Errorf("got %+v", rows)
		}
	})
}
