"""From generated source to a published module: keys, compiling, the cache, output folders."""
