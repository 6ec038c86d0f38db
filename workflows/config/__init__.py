"""From files, mappings and overrides to one plain, checked config."""
