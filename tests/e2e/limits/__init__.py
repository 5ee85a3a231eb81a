"""The probes behind docs/limits.md. Importing a module registers its own."""

from . import (binary, broadcasts, connections, dialogues, files, handsets,  # noqa: F401
               pushes, waits, web)
