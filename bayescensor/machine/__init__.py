"""Living with the machine and with other code: files, the console, progress, Ctrl-C, caches and global settings."""
