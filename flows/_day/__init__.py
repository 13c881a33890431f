"""A delivery day between the warehouse and the tasks: its inputs, its job and its settlement."""
