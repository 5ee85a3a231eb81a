# One libFuzzer program, build/fuzz/fuzz, holds every target. See docs/fuzzing.md.

FUZZ_OUT := build/fuzz
FUZZ_SECONDS ?= 300
FUZZ_TARGETS ?=
FUZZ_CC ?= clang
FUZZ_CFLAGS ?= -O1

# What the targets steer by, and what the sanitizers watch. The rest comes from build/libismg.a.
FUZZED := $(wildcard base/*.c protocols/*.c protocols/*/*.c billing/cdr.c billing/money.c \
	billing/totals.c routing/*.c gw/config/*.c gw/net/address.c gw/net/http_form.c \
	gw/net/http_request.c gw/net/http_server.c gw/net/proxy_header.c gw/net/url.c)
# A target names any others in lines of the form "Fuzzed: PATH…".
FUZZ_SOURCES := $(wildcard tests/fuzz/*.c)
FUZZED += $(shell sed -n 's/^ \* Fuzzed: //p' $(FUZZ_SOURCES))
FUZZ_OBJECTS := $(patsubst %.c,$(FUZZ_OUT)/%.o,$(sort $(FUZZ_SOURCES) $(FUZZED)))
FUZZ_STAND_INS = $(shell sed -n 's/^FUZZ_STAND_IN(\(.*\));/-Wl,--wrap=\1/p' $(FUZZ_SOURCES))
FUZZ_SANITIZERS := -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all

.PHONY: fuzz fuzz-short fuzz-program

$(OUT)/tests/fuzz/%.o: WARNINGS += -Wno-missing-field-initializers

$(FUZZ_OUT)/%.o: %.c
	@mkdir -p $(@D)
	$(FUZZ_CC) -std=gnu11 $(CPPFLAGS) $(FUZZ_CFLAGS) -gline-tables-only $(FUZZ_SANITIZERS) \
		-Werror=implicit-function-declaration -Werror=int-conversion -MMD -MP -c -o $@ $<

$(FUZZ_OUT)/fuzz: $(FUZZ_OBJECTS) build/libismg.a
	$(FUZZ_CC) $(FUZZ_SANITIZERS) $(FUZZ_STAND_INS) -o $@ $^ $(LDLIBS)

fuzz-program:
	@scripts/install-packages build fuzz
	@$(MAKE) -s $(PARALLEL) $(FUZZ_OUT)/fuzz

fuzz: fuzz-program
	@$(PYTHON) tests/fuzz/run.py --seconds $(FUZZ_SECONDS) $(FUZZ_TARGETS)

# For CI. Without optimisation the build takes half as long.
fuzz-short:
	@$(MAKE) -s fuzz-program FUZZ_OUT=build/fuzz-short FUZZ_CFLAGS=-O0
	@$(PYTHON) tests/fuzz/run.py --program build/fuzz-short/fuzz --seconds 1 --seed 1

-include $(FUZZ_OBJECTS:.o=.d)
