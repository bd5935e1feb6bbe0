"""The programs that the benchmarks compare against."""
