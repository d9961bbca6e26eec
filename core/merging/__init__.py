"""Several surveys as one grid: resampled, levelled against each other, and joined without a seam."""
