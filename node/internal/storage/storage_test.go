package storage

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestNamespacesAndSimulationGetFoldersOfTheirOwn(t *testing.T) {
	t.Setenv("HOME", "/home/me")
	for _, c := range []struct {
		rosHome, directory, namespace string
		simulation                    bool
		want                          string
	}{
		{"", "", "/", false, "/home/me/.ros/drinc/robot"},
		{"/ros", "", "/a/b", false, "/ros/drinc/robot.a.b"},
		{"/ros", "/data", "/a_b", false, "/data/robot.a_b"},
		{"/ros", "~/data", "/a", true, "/home/me/data/simulation.a"},
	} {
		t.Setenv("ROS_HOME", c.rosHome)
		if got, err := Folder(c.directory, c.namespace, c.simulation); got != c.want || err != nil {
			t.Errorf("%+v: got %s, %v", c, got, err)
		}
	}
}

func TestFolderInUseIsNotWrittenUntilItIsReleased(t *testing.T) {
	folder := t.TempDir()
	first, second := NewLock(folder), &Lock{folder: folder, tried: true}
	defer second.Release()
	if err := first.SaveDesigns(Designs{[]byte("new"), []byte("old"), []string{"b"}}); err != nil {
		t.Fatal(err)
	}
	if err := second.SaveDesigns(Designs{}); err == nil || !strings.Contains(err.Error(), "in use") {
		t.Errorf("got %v", err)
	}
	if text, _ := os.ReadFile(first.Path(PreviousDesign)); string(text) != "old" {
		t.Errorf("the previous design is %q", text)
	}
	if second.Proven("a") || !second.Proven("b") {
		t.Error("the list of proven designs was not kept")
	}

	if err := os.WriteFile(filepath.Join(folder, ".partial-X"), nil, 0o600); err != nil {
		t.Fatal(err)
	}
	first.Release()
	if err := second.SaveDesigns(Designs{Current: []byte("old")}); err != nil {
		t.Fatal(err)
	}
	if entries, _ := os.ReadDir(folder); len(entries) != 1 || entries[0].Name() != CurrentDesign {
		t.Errorf("after a rollback the folder holds %v", entries)
	}
}

func TestStoreReportsAFailureAndStoresOnceItCan(t *testing.T) {
	obstacle := filepath.Join(t.TempDir(), "storage")
	if err := os.WriteFile(obstacle, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	lock := NewLock(filepath.Join(obstacle, "controller"))
	store, outcome := NewStore(lock), make(chan error)
	store.Put(Designs{Current: []byte("design")})
	store.Then(func(err error) { outcome <- err })
	if <-outcome == nil || store.Err() == nil {
		t.Error("a folder that cannot be made was not reported")
	}

	if err := os.Remove(obstacle); err != nil {
		t.Fatal(err)
	}
	store.Close()
	if text, _ := os.ReadFile(lock.Path(CurrentDesign)); string(text) != "design" || store.Err() != nil {
		t.Errorf("stored %q, with %v", text, store.Err())
	}
}
