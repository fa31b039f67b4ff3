"""From files, frames, arrays and graphs to an `Instance`."""
