# Installing, and the Debian package.

PREFIX ?= /usr/local
BINDIR ?= $(PREFIX)/bin
DATADIR ?= $(PREFIX)/share
DOCDIR ?= $(DATADIR)/doc/ismg
SYSCONFDIR ?= $(if $(filter /usr,$(PREFIX)),,$(PREFIX))/etc
UNITDIR ?= $(PREFIX)/lib/systemd/system

VERSION := $(shell sed -n 's/^\#define ISMG_VERSION "\(.*\)"/\1/p' base/version.h)
FILL = sed $(foreach name,BINDIR DOCDIR SYSCONFDIR VERSION,-e 's|@$(name)@|$($(name))|g')
PUT = install -D -m 644

.PHONY: install uninstall deb fresh-machine

# A configuration that is there already is kept.
install:
	@$(MAKE) -s $(PARALLEL) all
	install -D $(OUT)/ismg "$(DESTDIR)$(BINDIR)/ismg"
	commands=$$(packaging/man-commands $(OUT)/ismg) && printf '%s\n' "$$commands" | \
		$(FILL) -e '/@COMMANDS@/{r /dev/stdin' -e 'd}' packaging/ismg.1 | \
		$(PUT) /dev/stdin "$(DESTDIR)$(DATADIR)/man/man1/ismg.1"
	$(PUT) packaging/ismg.bash "$(DESTDIR)$(DATADIR)/bash-completion/completions/ismg"
	$(FILL) packaging/ismg.service | $(PUT) /dev/stdin "$(DESTDIR)$(UNITDIR)/ismg.service"
	$(PUT) packaging/ismg.sysusers "$(DESTDIR)$(PREFIX)/lib/sysusers.d/ismg.conf"
	$(PUT) -t "$(DESTDIR)$(DOCDIR)" docs/*.md docs/*.png
	find conf -name data -prune -o -type f -print | while read -r name; do \
		$(PUT) "$$name" "$(DESTDIR)$(DOCDIR)/examples/$${name#conf/}" || exit; done
	sed -i 's|](\.\./conf/|](examples/|g' "$(DESTDIR)$(DOCDIR)"/*.md
	sed 's|](docs/|](|g; s|](conf/|](examples/|g' README.md | \
		$(PUT) /dev/stdin "$(DESTDIR)$(DOCDIR)/README.md"
	test -e "$(DESTDIR)$(SYSCONFDIR)/ismg/ismg.conf" || $(FILL) packaging/ismg.conf | \
		$(PUT) /dev/stdin "$(DESTDIR)$(SYSCONFDIR)/ismg/ismg.conf"

# The configuration and the data stay.
uninstall:
	rm -f "$(DESTDIR)$(BINDIR)/ismg" "$(DESTDIR)$(DATADIR)/man/man1/ismg.1" \
		"$(DESTDIR)$(DATADIR)/bash-completion/completions/ismg" \
		"$(DESTDIR)$(UNITDIR)/ismg.service" "$(DESTDIR)$(PREFIX)/lib/sysusers.d/ismg.conf"
	rm -rf "$(DESTDIR)$(DOCDIR)"

# It builds in a copy, since Debian's tools clean the tree and write to the folder above it.
DEB_OUT ?= build/deb
deb:
	@scripts/install-packages build deb
	rm -rf "$(DEB_OUT)/source" && mkdir -p "$(DEB_OUT)/source"
	tar -c --exclude=node_modules --exclude=conf/data $(FOLDERS) Makefile README.md conf debian \
		docs packaging scripts | tar -x -C "$(DEB_OUT)/source"
	cd "$(DEB_OUT)/source" && env -u MAKEFLAGS -u SANITIZE dpkg-buildpackage -b --no-sign
	rm -rf "$(DEB_OUT)/source"
	@echo "To install it: sudo apt-get install $$(realpath "$(DEB_OUT)"/ismg_$(VERSION)_*.deb)"

fresh-machine:
	@scripts/install-packages fresh
	scripts/fresh-machine $(FRESH_FLAGS)
