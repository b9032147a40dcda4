# Every target installs what it needs; scripts/lib.sh says where.
.PHONY: build demo test test-install lint package clean
.NOTPARALLEL:

build:
	@scripts/build

demo: build
	@scripts/with-ros install/drinc/lib/drinc/demo

# The race detector makes numerical code ten times slower, so only the packages that share work among goroutines run under it.
# The largest designs are skipped there, so their package runs without it too.
concurrent := drinc/(node|node/ros|node/internal/(record|storage)|test|cmd/demo/.*|internal/dense|design|sim/experiment)
test: lint
	scripts/setup-physics
	scripts/with-ros sh -c 'go test -count=1 ./design $$(go list ./... | grep -Evx "$(concurrent)")'
	scripts/with-ros sh -c 'go test -count=1 -race $$(go list ./... | grep -Ex "$(concurrent)")'
	scripts/with-ros env GOEXPERIMENT=cgocheck2 go test -count=1 ./node/ros

test-install:
	@scripts/test-install

lint: build
	scripts/with-ros scripts/lint

package:
	@scripts/package

clean:
	rm -rf build install log dist
