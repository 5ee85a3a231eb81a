# make chaos   the fault suite     make soak   10,000,000 messages     make sizing   Redis's memory
# docs/failures.md describes them, and CHAOS_FLAGS='--help' their options.

CHAOS_CLOCK := $(OUT)/tests/chaos/clock.so
CHAOS_HASTY := $(OUT)/ismg-hasty

.PHONY: chaos soak sizing
chaos soak sizing:
	@scripts/install-packages build
	@$(MAKE) -s $(PARALLEL) all $(CHAOS_CLOCK)
	@ISMG=$(OUT)/ismg PYTHONPATH=tests/e2e $(PYTHON) tests/chaos/$@.py $(CHAOS_FLAGS)

programs: $(CHAOS_CLOCK) $(CHAOS_HASTY)

# Redis loads it too, so it never has a sanitizer.
$(CHAOS_CLOCK): tests/chaos/clock.c
	@mkdir -p $(@D)
	$(CC) -O2 -D_GNU_SOURCE $(WARNINGS) -shared -fPIC -o $@ $<

$(CHAOS_HASTY): $(OUT)/tests/chaos/hasty.o $(OUT)/$(MAIN:.c=.o) $(OUT)/libismg.a
	$(CC) $(CFLAGS) $(LDFLAGS) -Wl,--wrap=intake_submit -o $@ $^ $(LDLIBS)
