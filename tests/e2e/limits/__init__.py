"""The probes behind docs/limits.md. Importing a module registers its own."""

from . import binary, broadcasts, connections, files, handsets, pushes, waits, web  # noqa: F401
