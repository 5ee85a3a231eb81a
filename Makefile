# make         builds build/ismg          make test    runs every test, under ASan and UBSan
# make demo    builds and runs the demo   make lint    checks format, includes and warnings
# make bench   measures speed             make docs    rewrites the reference of settings
# make deb     builds a Debian package    make install honours PREFIX and DESTDIR
#
# Each first installs the Debian packages that it lacks (scripts/packages/). SANITIZE=1 builds in
# build/sanitize, WERROR=1 makes warnings errors, and FILES='…' narrows `make lint`.

LIBRARIES := libevent libsmpp34 hiredis libssl libcrypto jansson libconfuse libxml-2.0 libcurl geos \
	libosip2 libsystemd zlib liblz4
PYTHON := /usr/bin/python3
JOBS := $(shell nproc)

ifdef SANITIZE
OUT := build/sanitize
# Chosen for quick builds and starts: a test run starts the program some 1,500 times.
CFLAGS ?= -Og -g1 -pipe -fno-pie
LDFLAGS ?= -no-pie
override CFLAGS += -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer
else
# Debian's own flags, so that what is measured is what is packaged.
OUT := build
CFLAGS ?= -g -O2 "-ffile-prefix-map=$(CURDIR)=." -fstack-protector-strong -Wformat \
	-Werror=format-security
CPPFLAGS ?= -Wdate-time -D_FORTIFY_SOURCE=2
LDFLAGS ?= -Wl,-z,relro -Wl,-z,now
endif

WARNINGS := -Wall -Wextra -Wshadow -Wformat=2 -Wstrict-prototypes -Wmissing-prototypes -Wvla \
	-Wno-unused-parameter -Wno-format-truncation
override CFLAGS += -std=gnu11 $(WARNINGS) $(if $(WERROR),-Werror)
override CPPFLAGS += -I. -D_GNU_SOURCE $(patsubst -I%,-isystem %,$(LIBRARY_CFLAGS))
override LDLIBS += $(LIBRARY_LIBS) -laio -lhttp_parser -lcsv -lm -pthread

FOLDERS := base protocols routing billing gw mgmt
SOURCES := $(sort $(shell find $(FOLDERS) -name node_modules -prune -o -name '*.c' -print))
MAIN := mgmt/cli/main.c
OBJECTS := $(patsubst %.c,$(OUT)/%.o,$(filter-out $(MAIN),$(SOURCES)))
UNIT_TESTS := $(patsubst %.c,$(OUT)/%,$(wildcard tests/unit/test_*.c))

LOAD := $(OUT)/tests/bench/load

# Use every core, unless the caller has chosen.
PARALLEL = --no-print-directory $(if $(filter -j%,$(MAKEFLAGS)),,-j$(JOBS))

.PHONY: all demo bench bench-routes test test-build test-run programs unit docs clean
.PHONY: lint lint-console lint-format lint-includes lint-python lint-tidy
.SECONDARY:
all: $(OUT)/ismg

# The C library's allocator costs a tenth more CPU for each message. The sanitizers bring their own.
$(OUT)/ismg: override LDLIBS += $(if $(SANITIZE),,-lmimalloc)
$(OUT)/ismg: $(OUT)/$(MAIN:.c=.o) $(OUT)/libismg.a
	$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(LDLIBS)

$(OUT)/libismg.a: $(OBJECTS)
	rm -f $@ && $(AR) rcsT $@ $^

$(OUT)/tests/unit/%: $(OUT)/tests/unit/%.o $(OUT)/libismg.a
	$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(LDLIBS) -lcmocka

$(LOAD): $(patsubst %.c,$(OUT)/%.o,$(wildcard tests/bench/*.c)) $(OUT)/libismg.a
	$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(LDLIBS)

$(OUT)/tests/bench/routes/main: $(OUT)/tests/bench/routes/main.o $(OUT)/libismg.a
	$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(LDLIBS)

# Huge pages spare the compilers a tenth of their time.
$(OUT)/%.o: export GLIBC_TUNABLES = glibc.malloc.hugetlb=1
lint-tidy: export GLIBC_TUNABLES = glibc.malloc.hugetlb=1
$(OUT)/%.o: %.c
	@mkdir -p $(@D)
	$(CC) $(CPPFLAGS) $(CFLAGS) -MMD -MP -c -o $@ $<

# The assembler includes these, so the compiler does not list them.
$(OUT)/gw/store/script.o: $(wildcard gw/store/*.lua)
$(OUT)/mgmt/console/console.o: $(wildcard mgmt/console/web/*)
$(filter $(OUT)/mgmt/api/%,$(OBJECTS)): $(wildcard mgmt/api/*.json)

%/node_modules: %/package-lock.json
	npm ci --prefix $* --ignore-scripts --no-audit --no-fund --loglevel=error
	@touch $@

# make brings this up to date before anything else, so the packages come first.
build/libraries.mk: scripts/packages/build.txt Makefile
	@scripts/install-packages build
	@mkdir -p $(@D)
	@pkg-config --exists --print-errors $(LIBRARIES)
	@printf 'LIBRARY_CFLAGS := %s\nLIBRARY_LIBS := %s\n' "$$(pkg-config --cflags $(LIBRARIES))" \
		"$$(pkg-config --libs $(LIBRARIES))" >$@

demo:
	@scripts/install-packages build
	@echo "Building $(OUT)/ismg"
	@$(MAKE) -s $(PARALLEL) all
	@$(OUT)/ismg demo $(DEMO_FLAGS)

bench:
	@scripts/install-packages build bench
	@$(MAKE) -s $(PARALLEL) all $(LOAD)
	@$(if $(BENCH_FLAGS),,$(MAKE) -s bench-routes)
	@$(PYTHON) tests/bench/bench.py --build $(OUT) $(BENCH_FLAGS)

bench-routes: $(OUT)/tests/bench/routes/main
	@$<

programs: $(OUT)/ismg $(UNIT_TESTS) $(LOAD)

# The optimised build, the package and a test's clone have the same flags, and share one compilation.
CACHED = PATH="/usr/lib/ccache:$$PATH" CCACHE_DIR="$(CURDIR)/build/ccache" CCACHE_NOHASHDIR=1 \
	CCACHE_DEPEND=1

test: test-build
	@$(MAKE) --no-print-directory test-run

test-build:
	@scripts/install-packages build deb test
	@echo "Building build/sanitize, build/ismg and the package"
	@$(MAKE) -s $(PARALLEL) SANITIZE=1 programs tests/e2e/npm/node_modules
	@$(CACHED) $(MAKE) -s $(PARALLEL) SANITIZE= all
	@$(CACHED) DEB_BUILD_OPTIONS=noautodbgsym $(MAKE) -s deb >build/deb.log 2>&1 || \
		{ tail -n 40 build/deb.log; exit 1; }

# pytest runs the unit test programs too, so that there is one count. The tests mostly wait.
test-run:
	$(CACHED) ISMG="$(CURDIR)/build/sanitize/ismg" $(PYTHON) -m pytest -q -n $$(($(JOBS) * 3)) \
		-o junit_family=xunit1 --junitxml=build/tests.xml tests $(TEST_FLAGS)

unit: $(UNIT_TESTS)
	@set -e; for test in $^; do $$test; done

docs: $(OUT)/tests/unit/test_config_reference
	$< --write

FILES = $(shell find $(FOLDERS) tests scripts .ci -name node_modules -prune -o -type f -print)
C_FILES = $(filter %.c %.h,$(FILES))

lint:
	@scripts/install-packages lint
	@$(MAKE) -s -k $(PARALLEL) lint-format lint-includes lint-python lint-tidy \
		$(if $(filter mgmt/console/%,$(FILES)),lint-console)

lint-console: mgmt/console/node_modules
	npm run --silent --prefix mgmt/console check

lint-format:
	$(if $(C_FILES),clang-format --dry-run -Werror $(C_FILES))

lint-includes:
	$(PYTHON) scripts/check_includes.py

lint-python:
	$(if $(filter %.py,$(FILES)),$(PYTHON) -m flake8 $(filter %.py,$(FILES)))

# One file to a call: clang-tidy 14 keeps pointers from one file's names into the next, and then
# takes some other function for va_start, depending on where memory falls.
lint-tidy:
	printf '%s\n' $(filter %.c,$(FILES)) | xargs -r -n 1 -P $(JOBS) sh -c \
		'said=$$(clang-tidy --quiet "$$@" -- -std=gnu11 $(CPPFLAGS) 2>&1) || \
		{ echo "$$said" | grep -v "warnings generated"; exit 1; }' sh

clean:
	rm -rf build

include packaging/rules.mk

ifneq ($(MAKECMDGOALS),clean)
include build/libraries.mk
# A suite with programs or targets of its own keeps their rules, and adds to `programs` what
# `make test` must build.
include $(wildcard tests/*/rules.mk)
-include $(patsubst %.c,$(OUT)/%.d,$(SOURCES) $(wildcard tests/*/*.c tests/*/*/*.c))
endif
