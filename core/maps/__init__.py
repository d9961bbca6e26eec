"""What is made from a finished grid: filters, merges, edges, outlines, depths, directions and pictures."""

from . import contacts, depth_comparison
