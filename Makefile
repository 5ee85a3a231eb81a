# `make` builds build/ismg. SANITIZE=1 builds the same under ASan and UBSan, in build/sanitize.

LIBRARIES := libevent libsmpp34 hiredis libcrypto jansson libconfuse libxml-2.0 libcurl geos

ifdef SANITIZE
OUT := build/sanitize
CFLAGS ?= -O1 -g
override CFLAGS += -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer
else
OUT := build
CFLAGS ?= -O2 -g
endif

WARNINGS := -Wall -Wextra -Wshadow -Wformat=2 -Wstrict-prototypes -Wmissing-prototypes -Wvla \
	-Wno-unused-parameter -Wno-format-truncation
override CFLAGS += -std=gnu11 $(WARNINGS) $(if $(WERROR),-Werror)
override CPPFLAGS += -I. -D_GNU_SOURCE \
	$(patsubst -I%,-isystem %,$(shell pkg-config --cflags $(LIBRARIES)))
override LDLIBS += $(shell pkg-config --libs $(LIBRARIES)) -lhttp_parser -lcsv -lm -pthread

SOURCES := $(sort $(shell find $(wildcard base protocols routing billing gw mgmt) -name '*.c'))
MAIN := mgmt/cli/main.c
OBJECTS := $(patsubst %.c,$(OUT)/%.o,$(filter-out $(MAIN),$(SOURCES)))
UNIT_TESTS := $(patsubst %.c,$(OUT)/%,$(wildcard tests/unit/test_*.c))

.PHONY: all unit clean
.SECONDARY:
all: $(OUT)/ismg

$(OUT)/ismg: $(OUT)/$(MAIN:.c=.o) $(filter $(OUT)/mgmt/%,$(OBJECTS)) $(OUT)/libismg.a
	$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(LDLIBS)

$(OUT)/libismg.a: $(OBJECTS)
	rm -f $@ && $(AR) rcsT $@ $^

$(OUT)/tests/unit/%: $(OUT)/tests/unit/%.o $(OUT)/libismg.a
	$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(LDLIBS) -lcmocka

$(OUT)/%.o: %.c
	@mkdir -p $(@D)
	$(CC) $(CPPFLAGS) $(CFLAGS) -MMD -MP -c -o $@ $<

unit: $(UNIT_TESTS)
	@set -e; for test in $^; do $$test; done

clean:
	rm -rf build

-include $(patsubst %.c,$(OUT)/%.d,$(SOURCES)) $(UNIT_TESTS:=.d)
