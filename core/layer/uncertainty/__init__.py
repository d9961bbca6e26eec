"""The standard deviation of a map, from synthetic surveys that are solved like the real one."""
