# What each limit costs, and 5,000 idle connections. See docs/limits.md.

.PHONY: bench-limits
bench-limits:
	@scripts/install-packages build
	@$(MAKE) -s $(PARALLEL) all
	@cd tests/e2e && ISMG=$(CURDIR)/$(OUT)/ismg $(PYTHON) -m limits.cost $(BENCH_FLAGS)
