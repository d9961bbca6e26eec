"""What a long run needs beside the science: blocks and scratch space, threads, progress and summaries."""
