"""The kernel: what happens between one regeneration point and the next."""
