"""The three-tank physics, its linear models, its faults and its controllers."""
