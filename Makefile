# Every target installs what it needs; scripts/lib.sh says where.
.PHONY: build demo test test-install lint package clean
.NOTPARALLEL:

build:
	@scripts/build

demo: build
	@scripts/with-ros install/drinc/lib/drinc/demo

# The largest designs are skipped under the race detector, so their package runs again without it.
test: lint
	scripts/setup-physics
	scripts/with-ros go test -race -count=1 -timeout 20m ./...
	scripts/with-ros go test -count=1 ./design
	scripts/with-ros env GOEXPERIMENT=cgocheck2 go test -count=1 ./node/ros

test-install:
	@scripts/test-install

lint: build
	scripts/with-ros scripts/lint

package:
	@scripts/package

clean:
	rm -rf build install log dist
